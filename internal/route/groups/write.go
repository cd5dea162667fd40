package groups

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// Writer has what both routes need to write their programs.
type Writer struct {
	*codegen.Writer
	*Hierarchy
	*analysis.Plan // which both of those have

	Dimension string       // the number of effects in a group, in terms of the data
	Virtual   evidence.Set // the virtual groups
	Shared    Signature    // of the functions for one group
}

// locals are the names that the templates and the functions for groups use as they are.
var locals = strings.Fields("all back both columns each first i j jj jjj k ll map marginal own rising second slope total unit")

// NewWriter returns a writer whose fresh names avoid those that a route's own templates use.
func NewWriter(h *Hierarchy, reserved ...string) *Writer {
	g := &Writer{Writer: codegen.NewWriter(h.Plan), Hierarchy: h, Plan: h.Plan}
	for _, name := range slices.Concat(locals, reserved) {
		g.Fresh(name)
	}
	g.Dimension = g.Offset(nil)
	return g
}

// DeclareOwnLast moves the groups' parameters after the others. CmdStan before 2.32 misreads draws
// in which a parameter of size zero comes first.
func (g *Writer) DeclareOwnLast(add *codegen.Additions) (edits []syntax.Edit) {
	if g.Hyper[len(g.Hyper)-1].Decl.Start < g.Own[0].Decl.Start {
		return nil
	}
	for _, v := range g.Own {
		start := len(strings.TrimRight(g.Src[:v.Decl.Start], " \t"))
		if g.Src[start-1] == '\n' && strings.HasPrefix(g.Src[v.Decl.End:], "\n") {
			start--
		}
		edits = append(edits, codegen.Replace(syntax.Span{Start: start, End: v.Decl.End}, ""))
		add.Append(syntax.Parameters, g.HeldPrinter(nil).Text(v.Decl))
	}
	return edits
}

// AllowNoGroup lets a program for one group run without it. Its parameters cannot vanish, so they
// get a proper distribution that is independent of the hyperparameters.
func (g *Writer) AllowNoGroup(add *codegen.Additions) (edits []syntax.Edit) {
	if g.Count != nil {
		return nil
	}
	var sizes, lines []string
	for _, set := range g.Sets {
		sizes = append(sizes, set.Size())
	}
	count := strings.Join(sizes, " + ")
	for _, step := range g.Prior {
		edits = append(edits, codegen.SkipUnless(count+" > 0", step.Stmt, len(step.Within) > 0)...)
	}
	for _, v := range g.Own {
		lines = append(lines, g.EachElement(g.HeldPrinter(nil), v, func(element, _ string) []string { return []string{element + " ~ std_normal();"} })...)
	}
	add.Append(syntax.Model, "// Without a new group its parameters mean nothing, and only need to stay finite.")
	add.Append(syntax.Model, flow.Braces("if ("+count+" == 0) ", lines)...)
	return edits
}

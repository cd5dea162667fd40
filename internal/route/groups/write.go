package groups

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Writer has what both routes need to write their programs.
type Writer struct {
	*codegen.Writer
	*Hierarchy
	*analysis.Plan // which both of those have

	Dimension string       // the number of effects in a group, in terms of the data
	Virtual   evidence.Set // the virtual groups
	Shared    Signature    // of the functions for one group

	moved []syntax.Edit // they take the groups' parameters from where the user declared them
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
	g.Virtual = evidence.Set{Weight: g.Fresh("weight"), Sizes: []string{g.Fresh("groups")}}
	for _, set := range g.Sets {
		read := slicex.Filter(set.Data, func(v *flow.Var) bool { return g.Needed[v] && !g.CutsRuns(v) })
		g.Out.Whole = append(g.Out.Whole, codegen.Layout(set, set.Data, nil, ""))
		g.Out.Real = append(g.Out.Real, codegen.Layout(set, read, nil, ""))
	}
	return g
}

// Begin returns the first additions to the weighted program, given the declarations of Virtual's columns.
func (g *Writer) Begin(columns []string) *codegen.Additions {
	g.Out.Virtual = evidence.Layout{g.Virtual}
	g.WriteOriginals()
	// The reference has the program's text up to the end of the model block. A stated population is no part of it.
	g.Out.Reference = g.Out.Reference[:g.Stated.Start] + g.Out.Reference[g.Stated.End:]
	add := g.DeclareHeld()
	add.Append(syntax.Data, g.Render("virtual data", map[string]any{"Sizes": g.Virtual.Sizes, "Columns": columns, "Weight": g.Virtual.Weight})...)
	g.declareOwnLast(add)
	return add
}

// Finish adds the weighted virtual groups to the model block, where logLik is the call that gives each one's
// log likelihood. It assembles the weighted program, and then the working one with the outputs that probe adds.
func (g *Writer) Finish(add *codegen.Additions, logLik string, probe func(*codegen.Additions)) (Rewrite, error) {
	add.Append(syntax.Model, g.Render("virtual term", map[string]any{"Size": g.Virtual.Sizes[0], "Weight": g.Virtual.Weight, "LogLik": logLik})...)
	edits := slices.Concat(g.moved, g.allowNoGroup(add), []syntax.Edit{syntax.Replacement(g.Stated, "")})
	working := *add
	g.Out.Weighted = g.Header() + g.Assemble(add, edits)
	g.Probe(&working, []string{logLik})
	probe(&working)
	g.Out.Working = g.AssembleWorking(&working, edits)
	return Rewrite{g.Hierarchy, g.Out}, g.Err()
}

// declareOwnLast moves the groups' parameters after the others. A sampler's metric then begins with
// the entries that last from batch to batch.
func (g *Writer) declareOwnLast(add *codegen.Additions) {
	if g.Hyper[len(g.Hyper)-1].Decl.Start < g.Own[0].Decl.Start {
		return
	}
	for _, v := range g.Own {
		start := len(strings.TrimRight(g.Src[:v.Decl.Start], " \t"))
		if g.Src[start-1] == '\n' && strings.HasPrefix(g.Src[v.Decl.End:], "\n") {
			start--
		}
		g.moved = append(g.moved, syntax.Replacement(syntax.Span{Start: start, End: v.Decl.End}, ""))
		add.Append(syntax.Parameters, g.HeldPrinter(nil).Text(v.Decl))
	}
}

// allowNoGroup lets a program for one group run without it. Its parameters cannot vanish, so they
// get a proper distribution that is independent of the hyperparameters.
func (g *Writer) allowNoGroup(add *codegen.Additions) (edits []syntax.Edit) {
	if g.GroupCount != nil {
		return nil
	}
	count := strings.Join(slicex.Map(g.Sets, (*analysis.RowSet).Size), " + ")
	for _, step := range g.Prior {
		edits = append(edits, codegen.SkipUnless(count+" > 0", step.Stmt, len(step.Within) > 0)...)
	}
	lines := slicex.FlatMap(g.Own, func(v *flow.Var) []string {
		return g.EachElement(g.HeldPrinter(nil), v, func(element, _ string) []string { return []string{element + " ~ std_normal();"} })
	})
	add.Append(syntax.Model, "// Without a new group its parameters mean nothing, and only need to stay finite.")
	add.Append(syntax.Model, flow.Braces("if ("+count+" == 0) ", lines)...)
	return edits
}

// Switched is an output of the working program, and the integer in its data that turns it on. Both
// are "" where the program cannot give it.
type Switched struct{ Output, Switch string }

// Output adds a generated quantity that is empty unless its switch is on.
func (g *Writer) Output(add *codegen.Additions, name, base, dims, call string) Switched {
	s := Switched{Output: g.Fresh(name), Switch: g.Switch(add, "want_"+name)}
	g.DeclareOutput(add, s, base, dims, call)
	return s
}

// DeclareOutput adds such a generated quantity, whose switch has been declared.
func (g *Writer) DeclareOutput(add *codegen.Additions, s Switched, base, dims, call string) {
	add.Append(syntax.GeneratedQuantities, g.Render("probe group", map[string]any{
		"Type": base + "[(" + s.Switch + " > 0) * " + dims + "]", "Name": s.Output, "Switch": s.Switch, "Call": call,
	})...)
}

// LogMultipliers spells the part of Stan's Jacobian that can change with the hyperparameters.
func (g *Writer) LogMultipliers() string {
	text, printer := "0", g.HeldPrinter(nil)
	for _, v := range g.Own {
		switch m := v.Decl.Type.Multiplier; {
		case m == nil:
		case v.Type().Scalar():
			text += " + log(" + printer.Text(m) + ")"
		case g.TypeOf(m).Scalar():
			text += " + num_elements(" + v.Name + ") * log(" + printer.Text(m) + ")"
		default:
			log := Flatten("log("+printer.Text(m)+")", g.TypeOf(m))
			text += " + num_elements(" + v.Name + ") * sum(" + log + ") / rows(" + log + ")"
		}
	}
	return text
}

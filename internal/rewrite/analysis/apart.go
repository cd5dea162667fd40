package analysis

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Apart reports whether each row's element of a generated quantity plainly comes from that row and
// its group alone, so that some rows can be computed without the others. What the likelihood needs is
// not inspected again.
func (p *Plan) Apart(v *flow.Var) bool {
	own := p.SetSizing(v)
	if own == nil {
		return false
	}
	steps := p.Graph.Slice(v.Writes, nil, func(u *flow.Var) bool { return p.Needed[u] }).Steps
	steps = slicex.Filter(steps, func(step *flow.Statement) bool { return !p.Needed.Any(step.Writes) })
	for _, set := range p.Sets {
		if !set.Depends[v] {
			continue
		}
		if isGroups := set == p.Sets[0] && len(p.Renumbered) > 0; set != own && !isGroups {
			return false
		}
		in := &inspector{Plan: p, set: set, recipe: &Pointwise{}, generating: true}
		for _, step := range steps {
			in.generated(step, steps, own)
		}
		if in.fatal != nil || len(in.recipe.Dependences) > 0 {
			return false
		}
	}
	return true
}

// generated inspects one of the steps behind a generated quantity, which has an element for each row of the set own.
func (in *inspector) generated(step *flow.Statement, steps []*flow.Statement, own *RowSet) {
	in.step(step)
	in.position(step)
	inRow := in.RowLoop(own, step.Within) != nil
	if decl, ok := step.Stmt.(*syntax.Decl); ok && (in.set == own || !inRow) {
		v := in.VarOf(decl.Name)
		in.variable(v, steps)
		if sized := in.SetSizing(v); sized != nil && sized != own && own.Depends[v] {
			in.reject(decl, hintSummary, "%s gathers the rows of each group", v.Name)
		}
	}
	for _, call := range syntax.All[*syntax.Call](step.Stmt) {
		if in.set == own && !inRow && stanlib.Random(call.Func.Name) && in.axis(call, true) == none {
			in.reject(call, hintSummary, "all the rows share this draw")
		}
	}
}

// drawsEach reports whether a function draws one value for each element or row of its arguments.
func (in *inspector) drawsEach(name string) bool {
	family, known := stanlib.Lookup(strings.TrimSuffix(name, "_rng"))
	_, isGLM := stanlib.LookupGLM(strings.TrimSuffix(name, "_rng"))
	return in.generating && stanlib.Random(name) && in.Func(name) == nil && (isGLM || known && family.Ranks == nil)
}

// picksGroup reports whether an index is the column that gives a row's dropped group.
func (in *inspector) picksGroup(index syntax.Expr) bool {
	column, _ := in.Indexed(index)
	return in.generating && in.set == in.Sets[0] && slices.Contains(in.Renumbered, column)
}

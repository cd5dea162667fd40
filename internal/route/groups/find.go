package groups

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Find completes a reading from the variables that the user named, which may be
// transformed parameters; with none named, from a parameter that has an element for each row.
// The sets begin with that of the groups, unless each batch is one group.
func Find(prog *flow.Program, data standata.Data, named []string) (rows [][]string, own []string, err error) {
	guessed, count, err := analysis.Guess(prog, data)
	parameters := prog.Globals(syntax.Parameters)
	var vars []*flow.Var
	for _, name := range named {
		v := prog.Global(name)
		if v == nil || v.Block != syntax.Parameters && v.Block != syntax.TransformedParameters {
			return nil, nil, problem.Hint(fmt.Errorf("%s has no parameter named %q", prog.Name, name),
				"--groups takes some of %s", strings.Join(flow.Names(parameters), ", "))
		}
		vars = append(vars, v)
	}
	if len(vars) > 0 {
		count = groupCount(prog, vars[0], count)
	}
	if count == nil {
		return guessed, named, err
	}
	rows = [][]string{{count.Name}}
	for _, set := range guessed {
		// y[K, T] has a series for each group, and not T rows.
		if slices.ContainsFunc(prog.Globals(syntax.Data), func(v *flow.Var) bool {
			return prog.HasSize(v, prog.Global(set[0])) && len(v.Dims()) > 1 && prog.HasSize(v, count)
		}) {
			continue
		}
		rows = append(rows, set)
	}
	return rows, flow.Names(slicex.Filter(parameters, func(v *flow.Var) bool { return prog.HasSize(v, count) })), nil
}

// groupCount returns the size of v that counts groups: one that rows of data index, or else perRow.
// It returns nil if there is none, as when v is a scalar.
func groupCount(prog *flow.Program, v, perRow *flow.Var) *flow.Var {
	var sizes []*flow.Var
	for _, dim := range v.Dims() {
		if size := prog.SizeOf(dim); size != nil {
			sizes = append(sizes, size)
		}
	}
	if i := slices.IndexFunc(sizes, func(size *flow.Var) bool { return len(IndexColumns(prog, size)) > 0 }); i >= 0 {
		return sizes[i]
	}
	if slices.Contains(sizes, perRow) {
		return perRow
	}
	return nil
}

// secondFactor returns a warning if the user named the effects of two factors, since only the first is dropped.
func secondFactor(request route.Request, named []string) string {
	if len(named) < 2 {
		return ""
	}
	prog := request.Program
	rows, _, err := Find(prog, request.Batch, named)
	if err != nil || len(rows) == 0 {
		return ""
	}
	dropped := prog.Global(rows[0][0])
	if !prog.HasSize(prog.Global(named[0]), dropped) { // each batch is one group, and all that were named go
		return ""
	}
	for _, name := range named {
		v := prog.Global(name)
		if other := groupCount(prog, v, nil); other != nil && !prog.HasSize(v, dropped) {
			return fmt.Sprintf("%s: %s stays, since it has %s groups and only one factor is dropped, that of the %s groups; leave it out of --groups",
				prog.Place(v.Decl.Start), name, other.Name, dropped.Name)
		}
	}
	return ""
}

// IndexColumns returns the arrays of integers in the data that pick elements along an axis of the
// given size, other than those that are of that size themselves.
func IndexColumns(prog *flow.Program, size *flow.Var) []*flow.Var {
	graph, behind := flow.Graph{Program: prog}, flow.Vars{}
	for _, step := range prog.Steps {
		if size == nil || step.Block == syntax.GeneratedQuantities {
			continue
		}
		prog.EachIndex(step.Stmt, func(_ *flow.Var, dim, index syntax.Expr) {
			if prog.SizeOf(dim) == size {
				for v := range graph.Backward(graph.Reads(index)...) {
					behind[v] = true
				}
			}
		})
	}
	return slicex.Filter(prog.Globals(syntax.Data), func(v *flow.Var) bool {
		return behind[v] && v.Type() == flow.Type{Arrays: 1, Base: "int"} && !prog.HasSize(v, size)
	})
}

// statePopulation returns the program with the user's statements about the population added to
// the end of its model block, where their names resolve, and the span that they take.
func statePopulation(prog *flow.Program, statements string) (*flow.Program, syntax.Span, error) {
	const hint = `write it as in a model block: population: "theta ~ normal(mu, tau)"`
	statements = strings.TrimRight(statements, "; \t\n") + ";"
	alone, err := syntax.Parse("population", "model {"+statements+"\n}")
	if err != nil {
		return nil, syntax.Span{}, problem.Hint(err, hint)
	}
	block := prog.Blocks[syntax.Model]
	if block == nil || alone.Blocks[syntax.Model].End != len(alone.Src) {
		return nil, syntax.Span{}, problem.Hint(fmt.Errorf("%s: the population cannot be added to the model block", prog.Name), hint)
	}
	at, text := block.End-1, alone.Src[alone.Blocks[syntax.Model].Open:]
	file, err := syntax.Parse(prog.Name, prog.Src[:at]+text+prog.Src[at:])
	if err != nil {
		return nil, syntax.Span{}, err
	}
	return flow.Resolve(file), syntax.Span{Start: at, End: at + len(text)}, nil
}

// NoGroups refuses a program in which no parameter belongs to the groups.
func NoGroups(prog *flow.Program, named []string) error {
	if len(named) > 0 {
		return problem.Hint(prog.Errorf(prog.Global(named[0]).Decl, "%s has an element for each group, but no parameter has", named[0]),
			"declare the groups' parameters with the same size, or leave out --groups")
	}
	return problem.Hint(fmt.Errorf("%s: no parameter has exactly one element for each row", prog.Name), "name the groups' parameters with --groups")
}

// MaxEffects is the most effects that a grid of nodes can cover at a bearable cost.
const MaxEffects = 2

// CountEffects returns the number of effects in a group, where count names the number of groups.
func CountEffects(request route.Request, own []string, count string) (effects int) {
	prog := request.Program
	for _, name := range own {
		size := 1
		for _, dim := range prog.Global(name).Dims() {
			if n, ok := standata.Eval(dim, request.Batch); ok && prog.SizeOf(dim) != prog.Global(count) {
				size *= int(n.Vals[0])
			}
		}
		effects += size
	}
	return effects
}

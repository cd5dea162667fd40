package groups

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// findGroups completes a reading from the variables that the user named, which may be
// transformed parameters; with none named, from a parameter that has an element for each row.
// The sets begin with that of the groups, unless each batch is one group.
func findGroups(prog *flow.Program, data standata.Data, named []string) (rows [][]string, own []string, err error) {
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
		count = groupCount(prog, vars, count)
	}
	if count == nil {
		return guessed, named, err
	}
	for _, v := range vars {
		if other := groupCount(prog, []*flow.Var{v}, nil); other != nil && !prog.HasSize(v, count) {
			return nil, nil, problem.Hint(prog.Errorf(v.Decl, "%s has %s groups and %s has %s, but only one factor can be dropped", vars[0].Name, count.Name, v.Name, other.Name),
				"name one of them, and the other stays; if they are the same groups, give them one count, as (1 | p | g) does in brms")
		}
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
	return rows, flow.Names(flow.Filter(parameters, func(v *flow.Var) bool { return prog.HasSize(v, count) })), nil
}

// groupCount returns the size that the variables share and that counts groups: one that rows of
// data index, or else perRow. It returns nil if there is none, as when they are scalars.
func groupCount(prog *flow.Program, vars []*flow.Var, perRow *flow.Var) *flow.Var {
	var shared []*flow.Var
	for _, dim := range vars[0].Dims() {
		size := prog.SizeOf(dim)
		if size != nil && slices.ContainsFunc(vars, func(v *flow.Var) bool { return prog.HasSize(v, size) }) {
			shared = append(shared, size)
		}
	}
	if i := slices.IndexFunc(shared, func(size *flow.Var) bool { return len(indexColumns(prog, size)) > 0 }); i >= 0 {
		return shared[i]
	}
	if slices.Contains(shared, perRow) {
		return perRow
	}
	return nil
}

// indexColumns returns the arrays of integers in the data that pick elements along an axis of the
// given size, other than those that are of that size themselves.
func indexColumns(prog *flow.Program, size *flow.Var) []*flow.Var {
	graph, behind := flow.Graph{Program: prog}, flow.Set{}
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
	return flow.Filter(prog.Globals(syntax.Data), func(v *flow.Var) bool {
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

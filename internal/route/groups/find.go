package groups

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Find returns the groups' parameters and the sets of rows. It starts from the variables that the user
// named, which may be transformed parameters, or else from a parameter that has an element for each row.
// The sets begin with that of the groups, unless each batch is one group.
func Find(prog *flow.Program, data standata.Data, named []string) (Reading, error) {
	guessed, count, err := analysis.Guess(prog, data)
	for _, name := range named {
		if v := prog.Global(name); v == nil || v.Block != syntax.Parameters && v.Block != syntax.TransformedParameters {
			return Reading{}, problem.Hint(fmt.Errorf("%s has no parameter named %q", prog.Name, name),
				"--groups takes some of %s", strings.Join(flow.Names(prog.Globals(syntax.Parameters)), ", "))
		}
	}
	r := Reading{Choice: analysis.Choice{Rows: guessed}, Groups: named}
	if len(named) > 0 {
		count = groupCount(prog, prog.Global(named[0]), count)
	}
	if count == nil {
		return r, cmp.Or(err, r.checkHasGroups(prog, named))
	}
	// y[K, T] has a series for each group, and not T rows.
	r.Rows = slices.DeleteFunc(r.Rows, func(set []string) bool {
		return slices.ContainsFunc(prog.Globals(syntax.Data), func(v *flow.Var) bool {
			return prog.HasSize(v, prog.Global(set[0])) && len(v.Dims()) > 1 && prog.HasSize(v, count)
		})
	})
	return r.CountedBy(prog, count, named)
}

// CountedBy returns the reading with count as the number of groups, and every parameter of that size as theirs.
func (r Reading) CountedBy(prog *flow.Program, count *flow.Var, named []string) (Reading, error) {
	r.Rows, r.Groups = append([][]string{{count.Name}}, r.Rows...), ParametersOfSize(prog, count)
	return r, r.checkHasGroups(prog, named)
}

// ParametersOfSize returns the names of the parameters that have an axis of the given size.
func ParametersOfSize(prog *flow.Program, size *flow.Var) []string {
	return flow.Names(slicex.Filter(prog.Globals(syntax.Parameters), func(v *flow.Var) bool { return prog.HasSize(v, size) }))
}

func (r Reading) checkHasGroups(prog *flow.Program, named []string) error {
	switch {
	case len(r.Groups) > 0:
		return nil
	case len(named) > 0:
		return problem.Hint(prog.Errorf(prog.Global(named[0]).Decl, "%s has an element for each group, but no parameter has", named[0]),
			"declare the groups' parameters with the same size, or leave out --groups")
	}
	return problem.Hint(fmt.Errorf("%s: no parameter has exactly one element for each row", prog.Name), "name the groups' parameters with --groups")
}

// groupCount returns the size of v that counts groups: one that rows of data index, or else perRow.
// It returns nil if there is none, as when v is a scalar.
func groupCount(prog *flow.Program, v, perRow *flow.Var) *flow.Var {
	sizes := slicex.Map(v.Dims(), prog.SizeOf)
	indexed := slicex.Find(sizes, func(size *flow.Var) bool { return len(IndexColumns(prog, size)) > 0 })
	if indexed == nil && slices.Contains(sizes, perRow) {
		return perRow
	}
	return indexed
}

// secondFactor returns a warning if the user named the effects of two factors, since only the first is dropped.
func secondFactor(prog *flow.Program, found Reading, named []string) string {
	if len(named) < 2 || len(found.Rows) == 0 {
		return ""
	}
	dropped := prog.Global(found.Rows[0][0])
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
				maps.Copy(behind, graph.Backward(graph.Reads(index)...))
			}
		})
	}
	return slicex.Filter(prog.Globals(syntax.Data), func(v *flow.Var) bool {
		return behind[v] && v.Type() == flow.Type{Arrays: 1, Base: "int"} && !prog.HasSize(v, size)
	})
}

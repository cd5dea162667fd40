// Package relabel ties the labels of a table's groups to the program's variables.
//
// [Indexes] finds the data that can have labels. [Check] shows on the engine that the numbers
// given to them do not matter, which lets [Follow] renumber a belief for a merge. A [Namer] puts the
// labels back into the names of results.
package relabel

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Indexes returns, for each array of the data whose values the program uses as indices, the name
// of the size that they run over, or "" if no one variable is that size.
func Indexes(prog *flow.Program) map[string]string {
	sizes := map[string]string{}
	eachUse(prog, func(index, _ *flow.Var, dim syntax.Expr) {
		sizes[index.Name] = cmp.Or(sizes[index.Name], sizeName(prog, dim))
	})
	return sizes
}

// eachUse calls f wherever data pick elements of v along dim, as g does in a[g] and in a[g[n]].
func eachUse(prog *flow.Program, f func(index, v *flow.Var, dim syntax.Expr)) {
	for _, step := range prog.Steps {
		prog.EachIndex(step.Stmt, func(v *flow.Var, dim, e syntax.Expr) {
			if index, _ := prog.Indexed(e); index != nil && index.Block == syntax.Data && len(index.Dims()) > 0 {
				f(index, v, dim)
			}
		})
	}
}

// sizeName returns the variable that a size is, in the data if it comes from there, or "".
func sizeName(prog *flow.Program, dim syntax.Expr) string {
	if v := cmp.Or(prog.SizeOf(dim), prog.VarOf(dim)); v != nil {
		return v.Name
	}
	return ""
}

// axes lists, for each variable, the axes that run over one set of labels.
type axes map[string][]int

// axesOf returns the axes that have the labels' size or, if they have none, that they index.
func axesOf(prog *flow.Program, l codebook.Labels) axes {
	indexed := map[syntax.Expr]bool{}
	eachUse(prog, func(index, _ *flow.Var, dim syntax.Expr) {
		indexed[dim] = indexed[dim] || slices.Contains(variables(l), index.Name)
	})
	found := axes{}
	for _, v := range prog.Vars {
		for axis, dim := range v.Dims() {
			if v.Global && !l.FromZero && (l.Size == "" && indexed[dim] || l.Size != "" && sizeName(prog, dim) == l.Size) {
				found[v.Name] = append(found[v.Name], axis)
			}
		}
	}
	return found
}

// variables returns the variables that have some labels.
func variables(l codebook.Labels) []string {
	return slicex.Distinct(slicex.Map(l.Of, codebook.Variable))
}

// respell returns the name of an element, such as a[2,1].real, with what spell makes of each index.
// The axes count from 0, and the indices from 1.
func respell(name string, spell func(variable string, axis, i int) string) string {
	variable, inside, _ := strings.Cut(name, "[")
	inside, rest, ok := strings.Cut(inside, "]")
	if !ok {
		return name
	}
	indices := strings.Split(inside, ",")
	for axis, index := range indices {
		if i, err := strconv.Atoi(index); err == nil && i >= 1 {
			indices[axis] = spell(variable, axis, i)
		}
	}
	return variable + "[" + strings.Join(indices, ",") + "]" + rest
}

// Namer returns the name of an element with labels for its indices, as a[Harbour] for a[2] or b[Age] for b[1],
// or "" if it has none. The labels are as the user wrote them, and not yet safe to print.
type Namer func(name string) string

// NewNamer returns the Namer of a program's variables.
func NewNamer(prog *flow.Program, c codebook.Codebook) Namer {
	all := slicex.Map(c.Labels, func(l codebook.Labels) axes { return axesOf(prog, l) })
	columns := columnNames(prog, c)
	label := func(variable string, axis, i int) string {
		for k, l := range slices.Backward(c.Labels) {
			if slices.Contains(all[k][variable], axis) && i <= len(l.Names) {
				return l.Names[i-1]
			}
		}
		if names := columns[place{variable, axis}]; i <= len(names) {
			return names[i-1]
		}
		return strconv.Itoa(i)
	}
	return func(name string) string {
		if labelled := respell(name, label); labelled != name {
			return labelled
		}
		return ""
	}
}

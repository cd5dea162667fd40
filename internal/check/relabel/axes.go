// Package relabel ties the labels of a table's groups to the program's variables.
//
// [Indexes] finds the data that can have labels. [Check] shows on the engine that the numbers
// given to them do not matter, which lets [Follow] renumber a belief for a merge. A [Namer] puts the
// labels back into the names of results.
package relabel

import (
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
		if sizes[index.Name] == "" {
			sizes[index.Name] = sizeName(prog, dim)
		}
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
	for _, v := range []*flow.Var{prog.SizeOf(dim), prog.VarOf(dim)} {
		if v != nil {
			return v.Name
		}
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

// split cuts the name of an element, such as a[2,1].real, into a, its indices and what follows.
func split(name string) (variable string, indices []string, rest string) {
	variable, inside, _ := strings.Cut(name, "[")
	if inside, rest, ok := strings.Cut(inside, "]"); ok {
		return variable, strings.Split(inside, ","), rest
	}
	return name, nil, ""
}

// each calls f with the position and the zero-based value of each of some indices of a variable
// that lies on these axes and is below n.
func (a axes) each(variable string, indices []string, n int, f func(axis, i int)) {
	for _, axis := range a[variable] {
		if axis < len(indices) {
			if i, err := strconv.Atoi(indices[axis]); err == nil && 1 <= i && i <= n {
				f(axis, i-1)
			}
		}
	}
}

func join(variable string, indices []string, rest string) string {
	if indices == nil {
		return variable
	}
	return variable + "[" + strings.Join(indices, ",") + "]" + rest
}

// Namer returns the name of an element with labels for its indices, as a[Harbour] for a[2], or ""
// if it has none. The labels are as the user wrote them, and not yet safe to print.
type Namer func(name string) string

// NewNamer returns the Namer of a program's variables.
func NewNamer(prog *flow.Program, c codebook.Codebook) Namer {
	all := slicex.Map(c.Labels, func(l codebook.Labels) axes { return axesOf(prog, l) })
	return func(name string) string {
		variable, indices, rest := split(name)
		labelled := slices.Clone(indices)
		for k, l := range c.Labels {
			all[k].each(variable, indices, len(l.Names), func(axis, i int) { labelled[axis] = l.Names[i] })
		}
		if slices.Equal(labelled, indices) {
			return ""
		}
		return join(variable, labelled, rest)
	}
}

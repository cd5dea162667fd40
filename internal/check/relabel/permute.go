package relabel

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// permutation renumbers one set of labels in a model's data and parameters: number i+1 becomes to[i]+1.
type permutation struct {
	model  *model.Model
	labels codebook.Labels
	axes   axes
	to     []int
}

// newPermutation extends the new numbers of the first few groups to all n, by giving the others the
// numbers that are left, in order.
func newPermutation(m *model.Model, l codebook.Labels, first []int, n int) permutation {
	return permutation{m, l, axesOf(m.Plan.Program, l), slicex.Distinct(slices.Concat(first, slicex.Indices(n)))}
}

// count returns the number of groups that a model has for some labels, which may be more than have been met.
func count(m *model.Model, data standata.Data, l codebook.Labels) int {
	if size := data[l.Size]; l.Dropped && len(size.Vals) == 1 { // the file may also have had old groups
		return int(size.Vals[0])
	}
	n, all := len(l.Names), axesOf(m.Plan.Program, l)
	grow := func(size syntax.Expr) {
		if v, ok := standata.Eval(size, data); ok && len(v.Dims) == 0 && v.Int {
			n = max(n, int(v.Vals[0]))
		}
	}
	for name, on := range all {
		grow(m.Plan.Global(name).Dims()[on[0]])
	}
	for _, name := range variables(l) {
		if v := m.Plan.Global(name); v != nil && len(all) == 0 {
			grow(v.Decl.Type.Upper)
		}
	}
	return n
}

// mirrored reports whether a model's virtual observations hold values of the real columns, and so can
// be renumbered with them.
func mirrored(m *model.Model) bool { return len(m.Text.CopyOf) > 0 }

// data returns the weighted program's data with the new numbers, in real rows and in any virtual
// ones that mirror them.
func (p permutation) data(data standata.Data) standata.Data {
	out, labelled := maps.Clone(data), variables(p.labels)
	numbers := slicex.Map(p.to, func(i int) float64 { return float64(i + 1) })
	for name, v := range data {
		if slices.Contains(labelled, cmp.Or(p.model.Text.CopyOf[name], name)) {
			out[name] = Replace(v, numbers)
		}
	}
	return out
}

// rows returns some virtual observations with the new numbers, set after set.
func (p permutation) rows(rows []evidence.Row) []evidence.Row {
	layout := p.model.Text.Virtual
	rows = slices.SortedStableFunc(slices.Values(rows), func(a, b evidence.Row) int { return cmp.Compare(a.Set, b.Set) })
	for i, row := range layout.Table(p.data(layout.Write(p.model.Base, rows))).All() {
		rows[i].Vals = row.Vals
	}
	return rows
}

// Replace returns a value with by[0] in place of each 1, by[1] in place of each 2, and so on.
func Replace(v standata.Value, by []float64) standata.Value {
	v.Vals = slices.Clone(v.Vals)
	for k, x := range v.Vals {
		if i := int(x) - 1; 0 <= i && i < len(by) {
			v.Vals[k] = by[i]
		}
	}
	return v
}

// name returns what an element such as a[2] is called afterwards.
func (p permutation) name(element string) string {
	return respell(element, func(variable string, axis, i int) string {
		if slices.Contains(p.axes[variable], axis) && i <= len(p.to) {
			i = p.to[i-1] + 1
		}
		return strconv.Itoa(i)
	})
}

// column returns name for the columns of a table of points, which are spelt as a.2.
func (p permutation) column(columns []string) func(string) string {
	spelt := make(map[string]string, len(columns))
	for _, column := range columns {
		spelt[draws.Bracketed(column)] = column
	}
	return func(column string) string { return cmp.Or(spelt[p.name(draws.Bracketed(column))], column) }
}

// points returns the points with each group's values under its new number. It reports false if a
// parameter has no element for one of the groups.
func (p permutation) points(t *draws.Table) (*draws.Table, bool) {
	at := make(map[string]int, len(t.Names))
	for j, column := range t.Names {
		at[draws.Bracketed(column)] = j
	}
	from := make([]int, len(t.Names))
	for j, column := range t.Names {
		to, ok := at[p.name(draws.Bracketed(column))]
		if !ok {
			return nil, false
		}
		from[to] = j
	}
	return &draws.Table{Names: t.Names, Rows: slicex.Map(t.Rows, func(row []float64) []float64 { return slicex.Pick(row, from) })}, true
}

// Follow returns a belief as it would be with the numbers of an alignment. The model must be bound
// to the aligned counts. The result is only right if Check passes on that model.
func Follow(m *model.Model, b *belief.Belief, moves []codebook.Move) (*belief.Belief, error) {
	if len(moves) == 0 {
		return b, nil
	}
	if !mirrored(m) {
		return nil, problem.Hint(fmt.Errorf("the beliefs number the labels of %s differently, and their virtual %ss cannot be renumbered", moves[0].Labels.Of[0], b.Virtual.Unit),
			"fit one with all the labels under levels: in its config, and the others with --like")
	}
	out, starts := *b, space.Grow(m.Sized, m.Base, b.Starts.Table())
	out.Posterior = slices.Clone(b.Posterior)
	for _, move := range moves {
		n := max(count(m, m.Base, move.Labels), slices.Max(move.To)+1)
		p := newPermutation(m, move.Labels, move.To, n)
		var ok bool
		if starts, ok = p.points(starts); !ok {
			return nil, tooManyLabels(move.Labels, n)
		}
		out.Data = p.data(out.Data)
		if out.Twin != nil && out.Twin.Rows != nil {
			twin := *out.Twin
			twin.Rows, out.Twin = p.rows(twin.Rows), &twin
		}
		if out.Reserve[0] != nil {
			out.Reserve = [2][]evidence.Row{p.rows(out.Reserve[0]), p.rows(out.Reserve[1])}
		}
		if out.Region != nil {
			out.Region = out.Region.Renamed(p.column(starts.Names))
		}
		for i, s := range out.Posterior {
			out.Posterior[i].Name = p.name(s.Name)
		}
	}
	out.Starts = belief.Starts{Columns: starts.Names, Points: starts.Rows} // the tuning was for the old order
	return &out, nil
}

// WithCounts returns the constants with counts that take in every label of a merge.
func WithCounts(plan *analysis.Plan, constants standata.Data, c codebook.Codebook) (standata.Data, error) {
	out := maps.Clone(constants)
	for _, l := range c.Labels {
		if size := out[l.Size]; l.Dropped || len(size.Vals) != 1 || size.Vals[0] >= float64(len(l.Names)) {
			continue
		}
		for name := range axesOf(plan.Program, l) {
			if _, isData := constants[name]; isData {
				return nil, tooManyLabels(l, len(l.Names))
			}
		}
		out[l.Size] = standata.Int(len(l.Names))
	}
	return out, nil
}

func tooManyLabels(l codebook.Labels, n int) error {
	return problem.Hint(fmt.Errorf("the beliefs have %d labels of %s between them, which is more than the program has room for", n, l.Of[0]),
		"fit each with all the labels in its config, as in %s, and with their number as a constant", l.LevelsLine())
}

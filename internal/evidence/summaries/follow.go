package summaries

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence/moments"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// join gives each summary that is not held its value over all the rows.
func (f *follower) join(ctx context.Context) error {
	for i, s := range f.all {
		if len(f.Parents) > 0 && s.Values == nil {
			f.all[i].Values = valuesIn(f.Parents[0], s.Measure)
		}
	}
	if !slices.ContainsFunc(f.all, func(s Summary) bool { return !s.Held || s.Values == nil }) {
		return nil
	}
	own, err := f.measure(ctx, f.Batch, nil)
	if model.Rejected(err) && len(f.Parents) > 0 { // the program may not take so few rows, as when one has no sd
		own, err = f.measure(ctx, f.Batch, f.values())
	}
	if err != nil {
		return err
	}
	var nested []*Summary
	for i := range f.all {
		s := &f.all[i]
		switch {
		case len(f.Parents) == 0:
			s.begin(own)
		case s.Role == analysis.CountsGroups:
			s.count(f.Parents, own)
		case s.Held || !f.canFollow(*s):
			err = f.checkUnchanged(*s)
		case !s.Recipe.Nested:
			err = f.add(s, own, func(b *belief.Belief) ([]moments.Moments, bool) { return b.MomentsOf(s.Name), true })
		}
		if err != nil {
			return err
		}
		if !s.Held && f.canFollow(*s) && s.Recipe.Nested && (len(f.Parents) > 0 || s.Moments != nil) {
			nested = append(nested, s)
		}
	}
	return f.joinNested(ctx, nested)
}

// measure has the program compute the summaries of some data, if they have any rows.
func (f *follower) measure(ctx context.Context, data, given standata.Data) (model.Measured, error) {
	if f.Model.Text.Whole.Len(data) == 0 {
		return model.Measured{}, nil
	}
	return f.Model.Measure(ctx, data, given)
}

// values returns the summaries as they stand.
func (f *follower) values() standata.Data {
	return f.all.named(func(s Summary) standata.Value { return standata.Vector(s.Values) })
}

// valuesIn returns a summary as it is in a belief.
func valuesIn(b *belief.Belief, m codegen.Measure) []float64 {
	if value, ok := b.Data[m.Name]; ok {
		return value.Vals
	}
	return valuesOf(m, b.MomentsOf(m.Name))
}

// valuesOf returns a summary's values, from its moments.
func valuesOf(m codegen.Measure, all []moments.Moments) (values []float64) {
	for _, of := range all {
		some := m.Recipe.Statistic.Of(of)
		for i, x := range some {
			if of.N == 0 { // its loop does not reach this turn
				some[i] = 0
			} else if m.Type.Base == "int" {
				some[i] = math.Round(x)
			}
		}
		values = append(values, some...)
	}
	return values
}

// begin takes a summary from a first batch. It keeps the moments only if they give what the program did.
func (s *Summary) begin(own model.Measured) {
	const agreement = 1e-7 // far above rounding, and far below what could move a posterior
	if s.Values != nil {
		return
	}
	s.Values = slices.Clone(own.Values[s.Name].Vals)
	for i, x := range s.Values {
		if !s.IsExtreme() {
			s.Values[i] = moments.Round(x)
		}
	}
	if s.Held || s.Recipe == nil || s.Role == analysis.CountsGroups {
		return
	}
	mine := *s
	mine.set(own.Moments[s.Name])
	scale := floats.Norm(s.Values, math.Inf(1))
	for _, of := range mine.Moments { // a sum that cancels is as uncertain as its terms are large
		scale = max(scale, math.Sqrt(floats.Max(of.Scatter)))
	}
	if slices.EqualFunc(mine.Values, s.Values, func(a, b float64) bool { return a == b || math.Abs(a-b) <= agreement*scale }) {
		*s = mine
	}
}

func (s *Summary) set(all []moments.Moments) {
	s.Moments = make([]moments.Moments, len(all))
	for i, of := range all {
		s.Moments[i] = of.For(s.Recipe.Statistic)
	}
	s.Values = valuesOf(s.Measure, s.Moments)
}

// count sets a number of groups to the largest id so far.
func (s *Summary) count(parents []*belief.Belief, own model.Measured) {
	all := slices.Concat(s.Values, own.Values[s.Name].Vals, valuesOf(s.Measure, own.Moments[s.Name]))
	for _, parent := range parents {
		all = append(all, parent.Data[s.Name].Vals...)
	}
	s.Values = []float64{floats.Max(all)}
}

func (f *follower) canFollow(s Summary) bool {
	return s.Recipe != nil && !slices.ContainsFunc(f.Parents, func(b *belief.Belief) bool { return b.MomentsOf(s.Name) == nil && len(s.Values) > 0 })
}

// checkUnchanged asks about a summary that cannot be followed, unless it is held or has no new rows.
func (f *follower) checkUnchanged(s Summary) error {
	plan := f.Model.Plan
	if _, taken := f.Model.Base[s.Name]; s.Held || !taken || len(f.Parents) == 1 && !f.hasRows(s) {
		return nil
	}
	return ask(plan, s, fmt.Errorf("%s cannot be computed without the earlier rows, as counts, sums, means, variances, minima and maxima can", plan.Expression(s.Summary)))
}

// hasRows reports whether the batch has any of the rows that a summary is about.
func (f *follower) hasRows(s Summary) bool {
	return slices.ContainsFunc(f.Model.Plan.SetsOf(s.Summary), func(set *analysis.RowSet) bool { return f.Batch[set.Size()].Vals[0] > 0 })
}

// add joins the moments of the batch to those of each parent, which earlier gives.
func (f *follower) add(s *Summary, own model.Measured, earlier func(*belief.Belief) ([]moments.Moments, bool)) error {
	plan := f.Model.Plan
	lost := ask(plan, *s, fmt.Errorf("%s cannot be computed over the earlier rows and these together", plan.Expression(s.Summary)))
	var parts [][]moments.Moments
	for _, parent := range f.Parents {
		part, ok := earlier(parent)
		if !ok {
			return lost
		}
		parts = append(parts, part)
	}
	if f.hasRows(*s) {
		parts = append(parts, own.Moments[s.Name])
	}
	all := slices.Clone(parts[0])
	for _, part := range parts[1:] {
		if !slices.EqualFunc(all, part, func(a, b moments.Moments) bool { return a.Fits(b) && b.Fits(a) }) {
			return problem.Hint(plan.Errorf(s.Sites[0].Expr, "%s has a value for each of some things, whose number has changed", plan.Expression(s.Summary)),
				"give all the data to `stanwvo sync`, or fit again with a count that includes the groups still to come")
		}
		for i, more := range part {
			if !s.Sites[0].Final && (all[i].N == 0) != (more.N == 0) { // the program computes it for some batches only
				return lost
			}
			all[i] = moments.Join(all[i], more)
		}
	}
	s.set(all)
	if slices.ContainsFunc(s.Values, math.IsNaN) {
		return lost
	}
	return nil
}

// joinNested follows the summaries that are computed from others, as sd(x - mean(x)) is. Each pass
// settles one more level of them.
func (f *follower) joinNested(ctx context.Context, nested []*Summary) error {
	const deepest = 12
	for pass := 0; len(nested) > 0; pass++ {
		before := f.values()
		own, err := f.measure(ctx, f.Batch, before)
		if err != nil {
			return err
		}
		probes := map[*belief.Belief][]probe{}
		for _, parent := range f.Parents {
			if probes[parent], err = f.probes(ctx, parent, before); err != nil {
				return err
			}
		}
		for _, s := range nested {
			if err := f.add(s, own, func(b *belief.Belief) ([]moments.Moments, bool) { return moved(b, s.Name, probes[b]) }); err != nil {
				return err
			}
		}
		const settled = 1e-10 // just above the digits that are kept
		i := slices.IndexFunc(nested, func(s *Summary) bool { return !floats.EqualApprox(s.Values, before[s.Name].Vals, settled) })
		if i < 0 {
			break
		}
		if pass == deepest {
			return ask(f.Model.Plan, *nested[i], fmt.Errorf("%s is computed from too many others to be followed", f.Model.Plan.Expression(nested[i].Summary)))
		}
	}
	return nil
}

// probe is the moments of some rows, with the summaries as they were in a belief and as they are now.
// It shows how the columns of a nested summary have been shifted and scaled.
type probe struct{ from, to map[string][]moments.Moments }

// probes tries the rows of the batch, and a belief's virtual ones.
func (f *follower) probes(ctx context.Context, b *belief.Belief, now standata.Data) (probes []probe, _ error) {
	then := f.all.named(func(s Summary) standata.Value { return standata.Vector(valuesIn(b, s.Measure)) })
	for _, rows := range []standata.Data{f.Batch, asBatch(f.Model, b.Data)} {
		from, err := f.measure(ctx, rows, then)
		var to model.Measured
		if err == nil {
			to, err = f.measure(ctx, rows, now)
		}
		if err != nil && !model.Rejected(err) {
			return nil, err
		}
		probes = append(probes, probe{from.Moments, to.Moments})
	}
	return probes, nil
}

// moved returns a belief's moments for a nested summary, as the first probe that can tell has them now.
func moved(b *belief.Belief, name string, probes []probe) ([]moments.Moments, bool) {
	all := slices.Clone(b.MomentsOf(name))
	for i, stored := range all {
		known := stored.N == 0
		for _, p := range probes {
			if !known && len(p.to[name]) == len(all) && stored.Fits(p.to[name][i]) {
				all[i], known = stored.Moved(p.from[name][i], p.to[name][i])
			}
		}
		if !known {
			return nil, false
		}
	}
	return all, true
}

// asBatch returns a belief's virtual columns as the user's data, with zeros in those that it lacks.
func asBatch(m *model.Model, stored standata.Data) standata.Data {
	data := maps.Clone(m.Base)
	for _, set := range m.Text.Whole {
		copies, rows := standata.Data{}, 0
		for _, column := range set.Columns {
			for _, name := range slices.Sorted(maps.Keys(m.Text.CopyOf)) {
				v := stored[name]
				if m.Text.CopyOf[name] == column.Name && len(v.Vals) > 0 && len(v.Dims) == len(data[column.Name].Dims) && (rows == 0 || v.Dims[column.Axis] == rows) {
					copies[column.Name], rows = v, v.Dims[column.Axis]
				}
			}
		}
		for _, size := range set.Sizes {
			data[size] = standata.Int(rows)
		}
		for _, column := range set.Columns {
			data[column.Name], _ = standata.Zeros(m.Plan.Global(column.Name).Decl.Type, data) // Stan tells if that fails
		}
		maps.Copy(data, copies)
	}
	return data
}

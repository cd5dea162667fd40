package model

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// A transient parameter belongs to one batch, and a belief says nothing about it. Most have an
// element for each row or group, and so vanish when there are no new data. The others remain in the
// weighted program, where they mean nothing but need some valid value.

// ParameterNames returns the names in the parameters block.
func (m *Model) ParameterNames() []string { return flow.Names(m.Plan.Globals(syntax.Parameters)) }

// Parameters returns the columns of t that belong to the parameters block.
func (m *Model) Parameters(t *draws.Table) *draws.Table { return t.Select(m.ParameterNames()...) }

// Lasting returns the names of the variables of a block that mean the same after every batch, but for those
// that depend on the end of a series, which the sampler does not give.
func (m *Model) Lasting(block syntax.BlockKind) []string {
	return flow.Names(slicex.Filter(m.Plan.Globals(block), func(v *flow.Var) bool { return m.Plan.Lasts(v) && !m.Plan.AtEnd[v] }))
}

// LastingParameters returns the columns of t that belong to parameters that are not transient.
func (m *Model) LastingParameters(t *draws.Table) *draws.Table {
	return t.Select(m.Lasting(syntax.Parameters)...)
}

// Free returns those of them that the ladder can move, on their unconstrained scale.
func (m *Model) Free(t *draws.Table) *draws.Table {
	t = m.LastingParameters(t)
	return space.New(m.Sized, m.Base, t.Names).Free(t)
}

// Filled returns the model ready to Complete points, from draws of all the parameters.
func (m *Model) Filled(t *draws.Table) *Model {
	out := *m
	if remaining := slicex.Filter(m.Plan.Transient, func(v *flow.Var) bool { return m.Plan.SetDependedOn(v) == nil }); len(remaining) > 0 {
		out.filler = t.Pick([]int{0}).Select(flow.Names(remaining)...)
	}
	return &out
}

// Complete returns the points as the programs take them when there are no new data.
func (m *Model) Complete(points *draws.Table) *draws.Table {
	switch {
	case len(m.Plan.Transient) == 0:
		return points
	case m.filler == nil:
		return m.LastingParameters(points)
	}
	return draws.Beside(m.LastingParameters(points), m.filler)
}

// A hidden parameter is one that a route has added to the weighted and the working program, for the sake of
// its virtual observations. Only the sampler moves it. It comes last, has a scale of about 1, and is 0 at
// every point. So points and tunings are always those of the user's parameters.

// Hides reports whether some virtual observations have hidden parameters. A log density or a log likelihood
// is then not the one that they stand for, but one at a fixed value of those.
func (m *Model) Hides(virtual []evidence.Row) bool {
	return m.Text.Hidden != nil && len(m.Text.Hidden(m.Data(nil, virtual))) > 0
}

func (p *Runner) hiddenIn(data standata.Data) []string {
	if p.hidden == nil {
		return nil
	}
	return p.hidden(data)
}

func (p *Runner) withHidden(data standata.Data, points *draws.Table) *draws.Table {
	names := p.hiddenIn(data)
	if len(names) == 0 {
		return points
	}
	return draws.Beside(points, &draws.Table{Names: names, Rows: [][]float64{make([]float64, len(names))}})
}

// padded returns diagonal tunings with n more parameters, which have the scales that they were last found to have.
func padded(tunings []engine.Tuning, n int) []engine.Tuning {
	tunings = slices.Clone(tunings)
	for i, t := range tunings {
		if len(t.Hidden) != n {
			t.Hidden = slices.Repeat([]float64{1}, n)
		}
		if t.InvMetric != nil {
			tunings[i].InvMetric = slices.Concat(t.InvMetric, t.Hidden)
		}
	}
	return tunings
}

// trim takes the last n parameters out of the chains' metrics. It drops a dense one.
func trim(chains []engine.Chain, n int, metric string) {
	for i := range chains {
		switch t := &chains[i].Tuning; {
		case n == 0:
		case metric == "dense_e" || len(t.InvMetric) < n:
			t.InvMetric = nil
		default:
			*t = t.Split(len(t.InvMetric) - n)
		}
	}
}

package model

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
)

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

// padded returns diagonal tunings with n more parameters.
func padded(tunings []engine.Tuning, n int) []engine.Tuning {
	tunings = slices.Clone(tunings)
	for i, t := range tunings {
		if t.InvMetric != nil {
			tunings[i].InvMetric = slices.Concat(t.InvMetric, slices.Repeat([]float64{1}, n))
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
			t.InvMetric = t.InvMetric[:len(t.InvMetric)-n]
		}
	}
}

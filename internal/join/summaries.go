package join

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/analysis"
	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/codegen"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/wvo"
)

// Summaries has the value over all batches of each held summary that does more than centre or scale.
type Summaries standata.Data

// matters is the KL by which a changed summary may move the posterior: a tenth of an sd in a mean.
const matters = 0.005

// SummaryDraws is the number of draws on which that is judged. It gives the KL to within a third.
const SummaryDraws = 20

// AddSummaries returns the summaries of the parents' rows and the batch's together. The warning
// is set if the batch's own could not be computed.
func AddSummaries(ctx context.Context, m *model.Model, parents []*belief.Belief, batch standata.Data, rows int) (joined Summaries, warning string, err error) {
	joined = Summaries{}
	var own standata.Data
	if rows > 0 && slices.ContainsFunc(m.Plan.Held, func(s *analysis.Summary) bool { return s.Role != analysis.Scales }) {
		if own, err = m.Summarise(ctx, batch); model.Rejected(err) {
			warning = fmt.Sprintf("the summaries of this batch could not be computed, so nothing has checked that the held ones still suit it: %v", err)
		} else if err != nil {
			return nil, "", err
		}
	}
	for i, name := range m.Text.Held {
		summary, value, seen := m.Plan.Held[i], m.Base[name], 0
		if summary.Role == analysis.Scales {
			continue
		}
		value.Vals = slices.Clone(value.Vals)
		add := func(more []float64, rows int) {
			for k, x := range more[:min(len(more), len(value.Vals))] {
				if seen > 0 {
					x = summary.Join(value.Vals[k], x, seen, rows)
				}
				if !math.IsNaN(x) && !math.IsInf(x, 0) {
					value.Vals[k] = x
				}
			}
			seen += rows
		}
		for _, parent := range parents {
			add(joinedIn(parent, name), parent.Absorbed())
		}
		add(own[name].Vals, rows)
		joined[name] = value
	}
	return joined, warning, nil
}

// joinedIn returns a summary over a belief's batches. Format 1 knows it only for the first.
func joinedIn(b *belief.Belief, name string) []float64 {
	if i := slices.IndexFunc(b.Held, func(h belief.Held) bool { return h.Name == name }); i >= 0 && b.Held[i].Joined != nil {
		return b.Held[i].Joined
	}
	return b.Data[name].Vals
}

// Grow returns the model with each summary that counts groups at its joined value.
func (s Summaries) Grow(m *model.Model) *model.Model {
	counts := standata.Data{}
	for _, name := range heldCounts(m.Plan, m.Text) {
		if s[name].Vals[0] > m.Base[name].Vals[0] {
			counts[name] = s[name]
		}
	}
	return m.With(counts)
}

func heldCounts(plan *analysis.Plan, text *codegen.Programs) (names []string) {
	for i, summary := range plan.Held {
		if summary.Role == analysis.CountsGroups && len(summary.Dims) == 0 {
			names = append(names, text.Held[i])
		}
	}
	return names
}

// Check refuses evidence whose posterior would be another if the summaries followed the data.
// With fewer points than SummaryDraws it refuses only where the held values cannot even be run.
func (s Summaries) Check(ctx context.Context, e model.Evidence, points *draws.Table) error {
	m := e.Model
	var changed []int
	for i, name := range m.Text.Held {
		if value, ok := s[name]; ok && !value.Equal(m.Base[name]) && !slices.Contains(heldCounts(m.Plan, m.Text), name) {
			changed = append(changed, i)
		}
	}
	if changed == nil {
		return nil
	}
	data := e.WorkingData()
	held, err := densityOrNaN(ctx, m, data, points)
	if err != nil {
		return err
	}
	for _, i := range changed {
		data[m.Text.Held[i]] = s[m.Text.Held[i]]
	}
	following, err := densityOrNaN(ctx, m, data, points)
	if err != nil {
		return err
	}
	if len(points.Rows) < SummaryDraws && (!allNaN(held) || allNaN(following)) {
		return nil
	}
	if floats.Sub(following, held); wvo.KL(following) <= matters {
		return nil
	}
	return s.refusal(m, changed)
}

func densityOrNaN(ctx context.Context, m *model.Model, data standata.Data, points *draws.Table) ([]float64, error) {
	lp, err := m.Working.LogDensity(ctx, data, points)
	if model.Rejected(err) {
		return slices.Repeat([]float64{math.NaN()}, len(points.Rows)), nil
	}
	return lp, err
}

func allNaN(xs []float64) bool {
	return !slices.ContainsFunc(xs, func(x float64) bool { return !math.IsNaN(x) })
}

func (s Summaries) refusal(m *model.Model, changed []int) error {
	var lines []string
	hint := "pass a value that suits all batches as a constant in the data, and fit again"
	for _, i := range changed {
		summary, name := m.Plan.Held[i], m.Text.Held[i]
		lines = append(lines, fmt.Sprintf("%s: %s %s, and these data change it from %s to %s", m.Plan.Place(summary.At.Range().Start),
			m.Plan.Brief(summary.Sites[0].Expr), summary.Role, Spell(m.Base[name]), Spell(s[name])))
		if summary.Role == analysis.Weights {
			hint = "for weights that fade with time, take them out of the program and pass --discount to each update; otherwise pass the weights as a column of data"
		}
	}
	return problem.Hint(fmt.Errorf("%s\nThe old rows were absorbed with the old value, so the posterior would be wrong", strings.Join(lines, "\n")), "%s", hint)
}

// SameHeld refuses two beliefs that hold a summary at different values, unless it counts groups.
func SameHeld(plan *analysis.Plan, text *codegen.Programs, a, b *belief.Belief, nameA, nameB string) error {
	for i, name := range text.Held {
		if x, y := a.Data[name], b.Data[name]; !x.Equal(y) && !slices.Contains(heldCounts(plan, text), name) {
			return fmt.Errorf("%s is held at %s in %s, but at %s in %s, so their parameters mean different things",
				plan.Brief(plan.Held[i].Sites[0].Expr), Spell(x), nameA, Spell(y), nameB)
		}
	}
	return nil
}

package summaries_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/evidence/summaries"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
)

func TestMain(m *testing.M) { enginetest.Main(m) }

// scaled reads a regression whose predictor is divided by s, which some lines of transformed data define.
func scaled(t *testing.T, lines string, first []evidence.Row) *model.Model {
	source := strings.NewReplacer("b * x", "b * x / s", "parameters", "transformed data { "+lines+" }\nparameters").Replace(modeltest.Line)
	_, m := modeltest.Read(t, source, modeltest.Batch(first))
	return m
}

// absorb returns a belief with the summaries of its parents and some rows. Its virtual rows are the last of those.
func absorb(t *testing.T, m *model.Model, rows []evidence.Row, answers question.Answers, parents ...*belief.Belief) (*belief.Belief, error) {
	all, err := summaries.Follow(t.Context(), summaries.Sources{Model: m, Batch: modeltest.Batch(rows), Parents: parents, Answers: answers})
	if err != nil {
		return nil, err
	}
	if len(rows) < 2 && len(parents) > 0 {
		rows = m.Text.Virtual.Table(parents[0].Data).All()
	}
	b := &belief.Belief{Data: m.With(all.Data(m)).Data(nil, rows)}
	b.Held, b.Followed = all.Record(m.Plan)
	return b, nil
}

func unlike(n int, seed uint64, shift, scale float64) []evidence.Row {
	rows := modeltest.Rows(n, seed)
	for _, row := range rows {
		row.Vals[0] = shift + scale*row.Vals[0]
	}
	return rows
}

// The expected values are Stan's own, from the unchanged transformed data on all the rows at once.
func TestASummaryIsThatOfAllTheRows(t *testing.T) {
	batches := [][]evidence.Row{unlike(30, 1, 0, 1), unlike(1, 2, 9, 1), unlike(12, 3, -4, 3), unlike(20, 4, 2, 0.1)}
	for _, lines := range []string{
		"real s = sd(x) + variance(y) + mean(exp(y / 4));",
		"real s = max(x) - min(x) + sum(y) / N;",
		"real s = dot_product(x, y) / dot_self(x);",
		"real s = sd(x); if (s == 0) reject(\"x is constant\");",
		"real s = sqrt(sum(square(x - mean(x))) / (N - 1));",
		"vector[N] z = (mean(x) - x) / sd(x); real s = max(abs(z)) + min(z) / 9 + mean(z .* (y - mean(y)));",
		"vector[N] z = x; real s; z -= min(z); z /= max(z); s = sd(z);",
		"matrix[N, 2] z; real s = 0; for (k in 1:2) { z[:, k] = k * x + y - mean(k * x + y); s += sd(z[:, k]); }",
	} {
		t.Run(lines, func(t *testing.T) {
			t.Parallel()
			m := scaled(t, lines, batches[0])
			must := func(rows []evidence.Row, parents ...*belief.Belief) *belief.Belief {
				return modeltest.Must(absorb(t, m, rows, nil, parents...))(t)
			}
			merged := must(nil, must(batches[2], must(batches[1], must(batches[0]))), must(batches[3]))
			for name, want := range modeltest.Must(m.Summarise(t.Context(), modeltest.Batch(slices.Concat(batches...))))(t) {
				if got := merged.Data[name].Vals; !floats.EqualApprox(got, want.Vals, 1e-9) {
					t.Errorf("%s is %v, want %v", name, got, want.Vals)
				}
			}
		})
	}
}

func TestASummaryHasTheSameDigitsOnAnyEngine(t *testing.T) {
	for want, x := range map[float64][]float64{0: {0.1, 0.2, -0.3}, 0.333333333333: {0, 0, 1}, 2e-20: {1e-20, 2e-20, 3e-20}} {
		rows := []evidence.Row{modeltest.Row(x[0], 1, 1), modeltest.Row(x[1], 2, 1), modeltest.Row(x[2], 3, 1)}
		m := scaled(t, "real s = 1 + mean(x);", rows)
		if got := modeltest.Must(absorb(t, m, rows, nil))(t).Data[m.Text.Held[0]].Vals[0]; got != want {
			t.Errorf("the mean of %v is %v, want %v", x, got, want)
		}
	}
}

func TestASummaryThatCannotBeFollowedIsAskedAbout(t *testing.T) {
	first, second := unlike(30, 1, 5, 1), unlike(30, 2, 9, 1)
	for lines, cause := range map[string]string{
		"real s = mean(x[1:5]);":                        "mean(x[1:5]) cannot be computed without the earlier rows",
		"real s = 1; if (mean(x) > 6) s = 2;":           "mean(x) would go from",
		"real s = mean(abs(x - mean(x)));":              "cannot be computed without the earlier rows",
		"real s = 1; for (k in 1:2) s += floor(sd(x));": "the earlier virtual observations do not hold there",
	} {
		m := scaled(t, lines, first)
		before := modeltest.Must(absorb(t, m, first, nil))(t)
		_, err := absorb(t, m, second, nil, before)
		modeltest.Refused(t, err, cause)
		q, ok := errors.AsType[*question.Question](err)
		if !ok {
			t.Fatalf("%s: %v is no question", lines, err)
		}
		after := modeltest.Must(absorb(t, m, second, question.Answers{q.Key(): "hold"}, before))(t)
		if name := m.Text.Held[0]; !after.Data[name].Equal(before.Data[name]) || !strings.Contains(after.Accuracy(), "holds "+q.Subject) {
			t.Errorf("%s: held, it went from %v to %v; %s", lines, before.Data[name], after.Data[name], after.Accuracy())
		}
	}
}

func TestWhatOneBeliefHoldsStaysHeld(t *testing.T) {
	first, second := unlike(30, 1, 5, 1), unlike(30, 2, 9, 2)
	m, hold := scaled(t, "real s = sd(x);", first), question.Answers{"summary": "hold"}
	holder := modeltest.Must(absorb(t, m, first, hold))(t)
	merged := modeltest.Must(absorb(t, m, nil, nil, modeltest.Must(absorb(t, m, second, nil))(t), holder))(t)
	if name := m.Text.Held[0]; len(merged.Held) != 1 || math.Abs(merged.Data[name].Vals[0]-holder.Data[name].Vals[0]) > 0 {
		t.Errorf("the merged belief holds %v, and the site %v", merged.Held, holder.Held)
	}
	_, err := absorb(t, m, nil, nil, holder, modeltest.Must(absorb(t, m, second, hold))(t))
	modeltest.Refused(t, err, "sd(x) is held at")
}

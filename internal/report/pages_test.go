package report

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/mcmc"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"

	"github.com/stanwvo/stanwvo/internal/report/chart"
)

// hostile is text that would be markup, were it not escaped.
const hostile = `</code></svg><script>document.title="ran"</script><img src="/fetched">&amp;`

// subject is what a report is written about.
type subject struct {
	belief.Manifest
	Latest
}

func write(t testing.TB, s *subject) string {
	t.Helper()
	var out strings.Builder
	if err := Write(&out, &s.Manifest, s.Latest); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

// bare is a belief of one step, about which nothing is known.
func bare() *subject { return &subject{Manifest: belief.Manifest{History: make([]belief.Step, 1)}} }

// compare gives the subject the draws of some parameters. Each side has as many as the first one has.
func (s *subject) compare(parameters ...parameter) *subject {
	s.Comparison = check.Comparison{}
	original, refit := &draws.Table{Rows: make([][]float64, len(parameters[0].Original))}, &draws.Table{Rows: make([][]float64, len(parameters[0].Reconstructed))}
	add := func(table *draws.Table, name string, values []float64) {
		table.Names = append(table.Names, name)
		for i := range table.Rows {
			table.Rows[i] = append(table.Rows[i], values[i%len(values)])
		}
	}
	for _, p := range parameters {
		add(original, p.Name, p.Original)
		add(refit, p.Name, p.Reconstructed)
		s.Comparison.Differences = append(s.Comparison.Differences, mcmc.Difference{Shift: p.Shift, LogScale: math.Log(p.Scale), ShiftSE: 0.02, LogScaleSE: 0.01})
	}
	s.Comparison.Names, s.Original, s.Refit = original.Names, check.Chains{original}, check.Chains{refit}
	return s
}

func sample(n int, draw func() float64) []float64 {
	xs := make([]float64, n)
	for i := range xs {
		xs[i] = draw()
	}
	return xs
}

// typical simulates a good belief with correlated parameters, every fourth one skewed.
func typical(parameters, draws, steps int) *subject {
	rng := rand.New(rand.NewPCG(1, 2))
	s := &subject{Manifest: healthy("").Manifest, Latest: Latest{
		Words:   route.Words{Kept: "24 virtual rows", Reveals: "The predictors of the virtual rows are those of real rows."},
		Weights: sample(24, func() float64 { return 126 * rng.ExpFloat64() }),
	}}
	s.Check.MaxKL, s.Held = 0.05, []belief.Held{{Expression: "mean(distance)", Value: "48.3319"}}
	for size := range 24 {
		s.Path = append(s.Path, 30*math.Exp(-0.6*float64(size+1)+0.3*rng.Float64()))
	}
	for i := 1; i < steps; i++ {
		s.History = append(s.History, batch("update", fmt.Sprintf("week%d.json", i+1), 302))
	}
	parent := healthy("")
	var compared []parameter
	factors := [2][]float64{sample(draws, rng.NormFloat64), sample(draws, rng.NormFloat64)}
	for j := range parameters {
		centre, loading := rng.NormFloat64(), 2*rng.NormFloat64()
		var sides [2][]float64
		for side, factor := range factors {
			sides[side] = sample(draws, rng.NormFloat64)
			for i, noise := range sides[side] {
				sides[side][i] = centre + 0.1*(noise+loading*factor[i])
				if j%4 == 3 {
					sides[side][i] = math.Abs(sides[side][i] - centre)
				}
			}
		}
		name := fmt.Sprintf("beta[%d]", j+1)
		mean, sd := chart.MeanSD(sides[0])
		mean2, sd2 := chart.MeanSD(sides[1])
		compared = append(compared, parameter{fmt.Sprint("beta.", j+1), sides[0], sides[1], (mean2 - mean) / sd, sd2 / sd})
		s.Posterior, parent.Posterior = append(s.Posterior, normal(name, mean, sd)), append(parent.Posterior, normal(name, mean-sd, 2*sd))
		for i := 0; i < steps && j < 6; i++ {
			wide := sd * math.Sqrt(float64(steps)/float64(i+1))
			s.History[i].Leading = append(s.History[i].Leading, belief.Estimate{Name: name, Mean: belief.Number(mean + (wide-sd)*rng.NormFloat64()/2), SD: belief.Number(wide)})
		}
	}
	if steps > 1 {
		s.Parents = []*belief.Belief{parent}
	}
	return s.compare(compared...)
}

func normal(name string, mean, sd float64) belief.Marginal {
	s := scalar(name, belief.Number(mean), belief.Number(sd))
	s.Q5, s.Q95 = s.Mean-1.645*s.SD, s.Mean+1.645*s.SD
	return s
}

// awkward has hostile text in every field, and numbers that are hard to draw.
func awkward() *subject {
	rng := rand.New(rand.NewPCG(3, 4))
	nan, inf := math.NaN(), math.Inf(1)
	both := func(name string, draw func() float64) parameter {
		return parameter{name, sample(1000, draw), sample(700, draw), 0.01, 1}
	}
	long := strings.Repeat("long_name_", 15)
	texts := []string{hostile, long}
	holes := normal("holes", nan, inf)
	holes.Rhat, holes.ESS, holes.Held = holes.Mean, holes.Mean, texts[:1]
	labelled := normal("a[1]", 0, 1)
	labelled.Label = hostile
	s := &subject{
		Manifest: belief.Manifest{
			Engine: hostile, Files: []syntax.Stretch{{File: hostile}}, Warnings: texts, Virtual: belief.Virtual{Unit: "group"},
			Check:     check.Verdict{MaxKL: 0.05},
			Posterior: []belief.Marginal{labelled, normal(long, -1e9, 1e-3), normal("constant", 0, 0), holes, normal("huge", 1e40, 1e39)},
			Held:      []belief.Held{{Expression: hostile, Value: hostile}, {Expression: long, Value: long}},
		},
		Latest: Latest{
			Parents:   []*belief.Belief{healthy("", normal("a[1]", -1e9, 1e-3), normal(long, nan, inf)), healthy("", normal(long, 0, 1), normal("holes", 0, 1))},
			Reminders: texts, OfOneBatch: texts, Notes: texts[1:], Words: route.Words{Kept: hostile, Are: hostile, Reveals: hostile},
			Weights: []float64{5, 0, nan, inf, 1e-9, 1}, Path: []float64{inf, 0.3, 0, -1e-17, nan},
		},
	}
	s.Check.Fail(hostile, "%s", hostile)
	for i, command := range []string{"fit", "update", hostile, "merge"} {
		s.History = append(s.History, belief.Step{Command: command, From: texts[:1+i/3], Rows: 1e7, Kept: 5, Total: []belief.Number{holes.Mean, holes.SD}[i%2], Forced: true,
			Leading: []belief.Estimate{{Name: "a[1]", Label: hostile, Mean: belief.Number(i), SD: 0.5}, {Name: "constant", Mean: 1}, {Name: "holes", Mean: holes.Mean, SD: holes.SD}}})
	}
	return s.compare(
		parameter{"a.1", sample(1000, rng.NormFloat64), sample(700, func() float64 { return 3 + rng.NormFloat64()/2 }), 3, 0.5},
		both("cauchy", func() float64 { return rng.NormFloat64() / rng.NormFloat64() }),
		both(long, func() float64 { return 1e9 + 1e-3*rng.NormFloat64() }),
		both("tiny", func() float64 { return 1e-30 * rng.ExpFloat64() }),
		both("huge", func() float64 { return 1e40 * rng.NormFloat64() }),
		both("σ_数", func() float64 { return float64(rng.IntN(3)) }),
		parameter{"constant", []float64{1}, []float64{1}, nan, nan},
		parameter{"stuck", sample(1000, rng.NormFloat64), []float64{0.5}, 0.5, 0},
		parameter{"holes", []float64{nan, 1, 2, inf, 3}, []float64{-inf, 1e308, -1e308, 2}, nan, inf},
		parameter{"all NaN", []float64{nan}, []float64{nan}, nan, nan},
	)
}

package report

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/report/chart"
)

// hostile is text that would be markup, were it not escaped.
const hostile = `</code></svg><script>document.title="ran"</script><img src="/fetched">&amp;`

func write(t testing.TB, p Page) string {
	t.Helper()
	var out strings.Builder
	if err := Write(&out, p); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func sample(n int, draw func() float64) []float64 {
	xs := make([]float64, n)
	for i := range xs {
		xs[i] = draw()
	}
	return xs
}

// typicalPage simulates a good belief with correlated parameters, every fourth one skewed.
func typicalPage(parameters, draws, steps int) Page {
	rng := rand.New(rand.NewPCG(1, 2))
	p := Page{
		Model: "wells.stan", Data: "3,020 rows in 10 batches.", Grade: Sound, Verdict: "The means are within about 0.01 sd of a full refit.",
		Checks:  []Check{{"Sampler", Sound, "R-hat at most 1.00."}},
		Change:  &Change{Heading: "What this batch changed", Before: []string{"before"}, After: "now", Total: parameters},
		History: History{Length: steps, Units: "rows"},
		Held:    []Held{{"mean(distance)", "48.3319"}, {"sd(log(arsenic))", "0.6063"}},
		Sharing: []string{"The predictors of the virtual rows are those of real rows.", "draws/ can reveal real data."},
		Evidence: Accuracy{Kept: []string{"24 virtual rows stand in for 3,020."}, Unit: "row", Units: "rows", MaxKL: 0.05,
			Weights: sample(24, func() float64 { return 126 * rng.ExpFloat64() })},
	}
	for size := 1; size <= 24; size++ {
		p.Evidence.Curve = append(p.Evidence.Curve, CurvePoint{size, 30 * math.Exp(-0.6*float64(size)+0.3*rng.Float64())})
	}
	for i := max(0, steps-12); i < steps; i++ {
		p.History.Steps = append(p.History.Steps, Entry{Number: i + 1, Command: "update", From: fmt.Sprintf("week%d.json", i+1), Rows: 302, Kept: 24, KL: 4e-5 * rng.Float64()})
	}
	beta := Variable{Name: "beta"}
	factors := [2][]float64{sample(draws, rng.NormFloat64), sample(draws, rng.NormFloat64)}
	for j := range parameters {
		centre, loading := rng.NormFloat64(), 2*rng.NormFloat64()
		var sides [2][]float64
		for side, factor := range factors {
			sides[side] = sample(draws, rng.NormFloat64)
			for s, noise := range sides[side] {
				sides[side][s] = centre + 0.1*(noise+loading*factor[s])
				if j%4 == 3 {
					sides[side][s] = math.Abs(sides[side][s] - centre)
				}
			}
		}
		name := fmt.Sprintf("beta[%d]", j+1)
		mean, sd := chart.MeanSD(sides[0])
		mean2, sd2 := chart.MeanSD(sides[1])
		p.Evidence.Parameters = append(p.Evidence.Parameters, Parameter{name, sides[0], sides[1], (mean2 - mean) / sd, sd2 / sd})
		now := normal(name, mean, sd)
		if beta.Elements = append(beta.Elements, now); j >= 6 {
			continue
		}
		p.Change.Moves = append(p.Change.Moves, Move{[]*Estimate{new(normal(name, mean-sd, 2*sd))}, now, 0.5})
		run := make([]TrackPoint, steps)
		for i := range run {
			wide := sd * math.Sqrt(float64(steps)/float64(i+1))
			run[i] = TrackPoint{i + 1, mean + (wide-sd)*rng.NormFloat64()/2, wide}
		}
		p.History.Tracks = append(p.History.Tracks, Track{name, [][]TrackPoint{run}})
	}
	if p.Estimates.Brief = []Variable{beta}; parameters > 15 {
		p.Estimates = Estimates{Brief: []Variable{{"beta", beta.Elements[:15], parameters - 15}}, All: []Variable{beta}}
	}
	return p
}

func normal(name string, mean, sd float64) Estimate {
	return Estimate{Name: name, Mean: mean, SD: sd, Q5: mean - 1.645*sd, Q95: mean + 1.645*sd, Rhat: 1, ESS: 2000}
}

// awkwardPage has hostile text in every field, and numbers that are hard to draw.
func awkwardPage() Page {
	rng := rand.New(rand.NewPCG(3, 4))
	nan, inf := math.NaN(), math.Inf(1)
	both := func(name string, draw func() float64) Parameter {
		return Parameter{name, sample(1000, draw), sample(700, draw), 0.01, 1}
	}
	long := strings.Repeat("long_name_", 15)
	texts := []string{hostile, long}
	odd := []Estimate{normal(hostile, 0, 1), normal(long, -1e9, 1e-3), normal("constant", 0, 0), {"holes", nan, inf, -inf, inf, nan, nan, true, true, true}}
	variables := []Variable{{hostile, odd, 3}, {"huge", []Estimate{normal("huge", 1e40, 1e39)}, 0}, {long, nil, 9}}
	return Page{
		Model: hostile, Data: hostile, Verdict: hostile, Checks: []Check{{"Sampler", Doubtful, hostile}}, Warnings: texts,
		Estimates: Estimates{variables, texts, variables, texts, texts},
		Change: &Change{hostile, texts, texts, hostile, []Move{
			{[]*Estimate{&odd[1], nil}, odd[0], inf}, {[]*Estimate{&odd[3], &odd[2]}, odd[1], nan}, {[]*Estimate{&odd[3], nil}, odd[3], 0},
		}, 3},
		History: History{Length: 4, Units: "groups",
			Steps: []Entry{{1, hostile, hostile, 1e7, 5, nan, hostile, true}, {4, long, long, 0, 0, inf, "", false}},
			Tracks: []Track{
				{hostile, [][]TrackPoint{{{1, 0, 1}, {2, 1, 0.5}}, nil, {{4, 1, 0.5}}}},
				{"constant", [][]TrackPoint{{{1, 1, 0}, {2, 1, 0}, {3, 1, 0}}}},
				{"holes", [][]TrackPoint{{{1, nan, inf}, {2, 1, 1}, {3, 1, 1}}}},
			},
		},
		Held: []Held{{hostile, hostile}, {long, long}}, Reading: texts, Sharing: texts,
		Evidence: Accuracy{Kept: texts, Unit: "group", Units: "groups", Noise: Noise{inf, nan},
			Parameters: []Parameter{
				{hostile, sample(1000, rng.NormFloat64), sample(1000, func() float64 { return 3 + rng.NormFloat64()/2 }), 3, 0.5},
				both("cauchy", func() float64 { return rng.NormFloat64() / rng.NormFloat64() }),
				both(long, func() float64 { return 1e9 + 1e-3*rng.NormFloat64() }),
				both("tiny", func() float64 { return 1e-30 * rng.ExpFloat64() }),
				both("huge", func() float64 { return 1e40 * rng.NormFloat64() }),
				both("σ_数", func() float64 { return float64(rng.IntN(3)) }),
				{"constant", []float64{1, 1, 1}, []float64{1, 1}, nan, nan},
				{"stuck", sample(1000, rng.NormFloat64), []float64{0.5, 0.5}, 0.5, 0},
				{"holes", []float64{nan, 1, 2, inf, 3}, []float64{-inf, 1e308, -1e308, 2}, nan, inf},
				{"all NaN", []float64{nan}, nil, nan, nan},
			},
			Weights: []float64{5, 0, nan, inf, 1e-9},
			Curve:   []CurvePoint{{3, 0}, {1, inf}, {2, 0.3}, {4, -1e-17}, {5, nan}},
			MaxKL:   0.05,
		},
	}
}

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
		Verdict: "24 virtual rows stand in for 3,020. They give the same posterior, within sampling noise.",
		Passed:  true,
		Facts:   []Fact{{"Rows in", "3,020"}, {"Rows kept", "24"}, {"Held-out KL", "0.00002"}, {"Engine", "CmdStan 2.37.0"}},
		Weights: sample(24, func() float64 { return 126 * rng.ExpFloat64() }),
		MaxKL:   0.05,
		Held:    []Held{{"mean(distance)", "48.3319"}, {"sd(log(arsenic))", "0.6063"}},
		Sharing: []string{"The predictors of the virtual rows are those of real rows.", "draws/ can reveal real data."},
	}
	for size := 1; size <= 24; size++ {
		p.Curve = append(p.Curve, CurvePoint{size, 30 * math.Exp(-0.6*float64(size)+0.3*rng.Float64())})
	}
	for i := range steps {
		p.Steps = append(p.Steps, Step{Label: fmt.Sprintf("update week%d.json", i+1), Rows: 302, Kept: 24, KL: 4e-5 * rng.Float64()})
	}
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
		p.Parameters = append(p.Parameters, Parameter{name, sides[0], sides[1], (mean2 - mean) / sd, sd2 / sd})
		for i := range p.Steps {
			wide := sd * math.Sqrt(float64(steps)/float64(i+1))
			p.Steps[i].Posterior = append(p.Steps[i].Posterior, Estimate{name, mean + (wide-sd)*rng.NormFloat64()/2, wide})
		}
	}
	return p
}

// awkwardPage has hostile text in every field, and numbers that are hard to draw.
func awkwardPage() Page {
	rng := rand.New(rand.NewPCG(3, 4))
	nan, inf := math.NaN(), math.Inf(1)
	both := func(name string, draw func() float64) Parameter {
		return Parameter{name, sample(1000, draw), sample(700, draw), 0.01, 1}
	}
	long := strings.Repeat("long_name_", 15)
	return Page{
		Verdict: hostile, Facts: []Fact{{hostile, hostile}}, Warnings: []string{hostile, long}, Notes: []string{hostile}, Unit: "group",
		Noise: Noise{inf, nan},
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
		Steps: []Step{
			{hostile, 1e7, 5, nan, []Estimate{{hostile, 0, 1}, {"constant", 1, 0}, {"holes", nan, inf}}, hostile},
			{long, 0, 0, 0, nil, ""},
			{"third", 1, 1, inf, []Estimate{{hostile, 1, 0.5}, {"constant", 1, 0}, {"holes", 1, 1}}, ""},
		},
		Held:    []Held{{hostile, hostile}, {long, long}},
		Sharing: []string{hostile},
	}
}

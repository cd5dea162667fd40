package check_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
)

// normalFit has four chains of independent standard normal draws, of which change may alter each.
func normalFit(seed uint64, parameters, length int, change func(chain int, row []float64)) check.Chains {
	random, fit := rand.New(rand.NewPCG(seed, 0)), make(check.Chains, 4)
	for c := range fit {
		fit[c] = &draws.Table{Names: []string{"divergent__"}}
		for j := range parameters {
			fit[c].Names = append(fit[c].Names, fmt.Sprint("x.", j+1))
		}
		for range length {
			row := make([]float64, 1+parameters)
			for j := range parameters {
				row[1+j] = random.NormFloat64()
			}
			if change != nil {
				change(c, row)
			}
			fit[c].Rows = append(fit[c].Rows, row)
		}
	}
	return fit
}

// says requires of a verdict just one failure or warning that begins so, or none if want is "".
func says(t *testing.T, v check.Verdict, want string) {
	t.Helper()
	var got []string
	for _, failure := range v.Failures {
		got = append(got, "fails: "+failure.Problem)
	}
	for _, warning := range v.Warnings {
		got = append(got, "warns: "+warning)
	}
	if len(got) != min(1, len(want)) || !strings.HasPrefix(strings.Join(got, ""), want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

// One of four chains that is off by d gives an R-hat of about sqrt(1 + 3d²/14).
func TestSampler(t *testing.T) {
	offBy := func(d float64) func(int, []float64) {
		return func(chain int, row []float64) { row[2] += d * float64(chain/3) }
	}
	var count int
	everyHundredth := func(_ int, row []float64) {
		count++
		row[0] = float64(count % 100 / 99)
	}
	// Each chain spends the same few long stretches in the lower tail, so R-hat sees nothing.
	var at int
	sticky := func(_ int, row []float64) {
		if at%500/50 == 5 {
			row[1] = -10 - float64(at%50)
		}
		at++
	}
	for want, fit := range map[string]check.Chains{
		"": normalFit(1, 2, 1000, nil),
		"fails: the chains did not mix: R-hat is 1.0": normalFit(1, 2, 1000, offBy(0.85)),
		"fails: the chains did not mix":               normalFit(1, 2, 1000, offBy(1.3)),
		"fails: the chains did not move":              normalFit(1, 2, 1000, func(_ int, row []float64) { clear(row) }),
		"fails: 1000 of 4000 transitions":             normalFit(1, 2, 1000, func(chain int, row []float64) { row[0] = float64(chain / 3) }),
		"warns: 40 of 4000 transitions":               normalFit(1, 2, 1000, everyHundredth),
		"fails: the effective sample size is o":       normalFit(2, 1, 1000, sticky)[:2],
		"warns: the effective sample size is o":       normalFit(1, 1, 14, nil),
	} {
		var v check.Verdict
		v.Sampler(fit, fit.Select("x").Names(), fit.Select("x").Summaries(), check.MaxDivergent)
		says(t, v, want)
	}
}

func residuals(n int, draw func(*rand.Rand) float64) []float64 {
	random, r := rand.New(rand.NewPCG(5, 0)), make([]float64, n)
	for i := range r {
		r[i] = 1000 + draw(random)
	}
	return r
}

// A normal residual with sd s has a KL of s²/2. An exponential one with mean k makes the ratios
// Pareto with shape k.
func TestHeldOut(t *testing.T) {
	for _, c := range []struct {
		draw  func(*rand.Rand) float64
		maxKL float64
		want  string
	}{
		{func(r *rand.Rand) float64 { return 0.25 * r.NormFloat64() }, 0.05, ""},
		{func(r *rand.Rand) float64 { return 0.4 * r.NormFloat64() }, 0.05, "fails: the held-out KL is 0.0"},
		{func(r *rand.Rand) float64 { return r.ExpFloat64() }, 100, "fails: the held-out KL of"},
		{func(r *rand.Rand) float64 { return 1e-9 / r.Float64() }, 0.05, ""}, // heavy-tailed, but all but constant
		{func(*rand.Rand) float64 { return math.NaN() }, 0.05, "fails: the held-out KL is"},
	} {
		v := check.Verdict{MaxKL: c.maxKL}
		v.HeldOut(residuals(2000, c.draw), "")
		says(t, v, c.want)
	}
}

func TestRefit(t *testing.T) {
	const differs = "fails: a refit of the weighted program differs from the original posterior: "
	original := normalFit(1, 200, 250, nil).Select("x")
	flat := residuals(200, func(*rand.Rand) float64 { return 0 })
	for _, c := range []struct {
		change  func(int, []float64)
		atRefit []float64
		want    string
	}{
		{nil, flat, ""}, // Monte Carlo error alone, over 200 parameters
		{func(_ int, row []float64) { row[7] += 0.5 }, flat, differs + "the mean of x[7]"},
		{func(_ int, row []float64) { row[9] *= 0.6 }, flat, differs + "the sd of x[9]"},
		{nil, residuals(200, func(r *rand.Rand) float64 { return 30 * float64(r.IntN(20)/19) }), "fails: the weighted program puts mass"},
	} {
		v := check.Verdict{MaxKL: 0.05}
		v.Refit(check.Compare(original, normalFit(2, 200, 250, c.change).Select("x")), check.Verdict{}, false, flat, c.atRefit, "")
		says(t, v, c.want)
	}
}

func TestARefitThatCannotVouchFailsTheCheck(t *testing.T) {
	original, alike := normalFit(1, 2, 250, nil).Select("x"), normalFit(2, 2, 250, nil).Select("x")
	moved := normalFit(2, 2, 250, func(_ int, row []float64) { row[1]++ }).Select("x")
	flat := residuals(200, func(*rand.Rand) float64 { return 0 })
	rough := residuals(200, func(r *rand.Rand) float64 { return 0.2 * r.NormFloat64() })
	scarce, unmixed := check.Verdict{Rhat: 1.01, ESS: 40}, check.Verdict{Failures: []check.Failure{{Problem: "no mixing"}}}
	for _, c := range []struct {
		refit      check.Chains
		health     check.Verdict
		supersedes bool
		residual   []float64
		want       string
	}{
		{alike, scarce, false, flat, ""},
		{alike, scarce, false, rough, "fails: the refit of the weighted program could not be compared"},
		{alike, unmixed, false, flat, "fails: the refit of the weighted program could not be compared"},
		{moved, check.Verdict{}, false, flat, "fails: two runs of the sampler"},
		{moved, scarce, true, flat, "fails: two runs of the sampler"},
		{moved, check.Verdict{}, true, flat, "warns: the saved draws are unreliable"},
	} {
		v := check.Verdict{MaxKL: 0.05, Divergences: 3}
		v.Refit(check.Compare(original, c.refit), c.health, c.supersedes, c.residual, c.residual, "")
		says(t, v, c.want)
	}
}

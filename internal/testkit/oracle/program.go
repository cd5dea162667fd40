package oracle

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// ProgramKL returns the divergence between the belief in dir and the posterior of a program on some
// data, at so many of the belief's draws. It runs both programs as they are written, and so suits any
// belief that has all the program's parameters.
func ProgramKL(ctx context.Context, e engine.Engine, program string, data standata.Data, dir string, count int) (float64, error) {
	b, err := belief.Read(dir)
	if err != nil {
		return 0, err
	}
	points, err := Draws(dir, count)
	if err != nil {
		return 0, err
	}
	var lp [2][]float64
	for i, source := range []string{program, b.Weighted} {
		built, err := e.Compile(ctx, "the program", source)
		if err == nil {
			lp[i], err = built.LogDensity(ctx, []standata.Data{data, b.Data}[i], points)
		}
		if err != nil {
			return 0, err
		}
	}
	floats.Sub(lp[0], lp[1])
	if math.IsNaN(floats.Sum(lp[0])) {
		return math.Inf(1), nil
	}
	return KL(lp[0]), nil
}

// Moments has the posterior mean and sd of each scalar, under the name that a belief gives it.
type Moments map[string][2]float64

// Refit samples a program as it is written, with four chains of so many draws.
func Refit(ctx context.Context, e engine.Engine, program string, data standata.Data, samples int) (Moments, error) {
	built, err := e.Compile(ctx, "the program", program)
	if err != nil {
		return nil, err
	}
	// Others are judged by this fit, so it takes smaller steps than Stan's usual ones, and diverges less.
	const longestWarmup, adaptDelta = 500, 0.9
	chains, err := built.Sample(ctx, data, engine.SampleOptions{Chains: 4, Warmup: min(samples, longestWarmup), Samples: samples, Seed: 7, AdaptDelta: adaptDelta})
	if err != nil {
		return nil, err
	}
	all := draws.Stack(slicex.Map(chains, func(c engine.Chain) *draws.Table { return c.Draws })...)
	moments := Moments{}
	for _, name := range all.Names {
		mean, sd := stat.MeanStdDev(all.Column(name), nil)
		moments[draws.Bracketed(name)] = [2]float64{mean, sd}
	}
	return moments, nil
}

// Worst returns the largest errors among a belief's parameters: of a mean, in sds, and of an sd, as a
// share of it. It names the parameter with the first.
func (m Moments) Worst(b *belief.Belief) (shift, scale float64, name string) {
	for _, s := range b.Posterior[:len(b.Starts.Columns)] {
		want := m[s.Name]
		const fixed = 1e-12 // the sd that rounding gives a fixed element, as of a Cholesky factor
		if want[1] < fixed && s.SD < fixed {
			continue
		}
		if off := math.Abs(float64(s.Mean)-want[0]) / want[1]; !(off <= shift) {
			shift, name = off, s.Name
		}
		scale = max(scale, math.Abs(float64(s.SD)/want[1]-1))
	}
	return shift, scale, name
}

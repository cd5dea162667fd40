package corpus

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/mcmc"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// The limits within which a belief agrees with the unchanged program.
const (
	maxKL = 0.05 // the default of --max-kl
	// A mean may be off by maxShift sds, and an sd by that share, beyond so many Monte Carlo standard errors.
	maxShift, standardErrors = 0.1, 4
	maxRhat                  = 1.1   // of the refit; above it, its draws are no yardstick
	fixedSD                  = 1e-12 // a smaller one is that of a fixed element, as of a Cholesky factor
	densityDraws             = 100   // give a KL to within a fifth of itself
)

// Distance is how far a belief is from the unchanged program on the whole data.
type Distance struct {
	// KL is by the log densities of the two at the belief's draws. It is -1 if parameters were dropped.
	KL float64
	// Shift and Scale are the worst errors of a mean, in sds, and of an sd, as a share of it. They are
	// against the refit, and include the Monte Carlo error of both. Worst names the first.
	Shift, Scale float64
	Worst        string
	// Derived is the worst error of a mean among the other quantities that the belief shows, such as
	// forecasts, in Monte Carlo standard errors. It is -1 if there are none.
	Derived float64
	Agrees  bool
	Remark  string
}

// Measure judges the belief in dir by the program and the data in some files, and by the draws of a refit, which are
// nil if that has failed.
func Measure(ctx context.Context, e engine.Engine, program, dataPath, dir string, theirs check.Chains) (d Distance, err error) {
	b, err := belief.Read(dir)
	if err != nil {
		return d, err
	}
	p, err := routes.Stored(b, dir)
	if err != nil {
		return d, err
	}
	file, data, err := oracle.Load(program, dataPath)
	if err != nil {
		return d, err
	}
	d.KL, d.Derived = -1, -1
	if len(p.Plan.Transient) == 0 {
		if d.KL, err = oracle.ProgramKL(ctx, e, file.Src, data, dir, densityDraws); err != nil {
			return d, err
		}
		d.KL = min(d.KL, math.MaxFloat64)
	}
	ours, err := oracle.Chains(filepath.Join(dir, belief.DrawsDir))
	if err != nil {
		return d, err
	}
	lasting := flow.Names(slicex.Filter(p.Plan.Globals(syntax.Parameters), func(v *flow.Var) bool { return !slices.Contains(p.Plan.Transient, v) }))
	if theirs == nil {
		d.Agrees, d.Remark = 0 <= d.KL && d.KL <= maxKL, "the refit failed, so only the log densities were compared"
		return d, nil
	}
	d.compare(ours.Select(lasting...), theirs)
	if d.Remark == "" {
		d.compareDerived(ours, theirs, func(column string) bool {
			return !slices.Contains(lasting, draws.Variable(column)) &&
				slices.ContainsFunc(b.Posterior, func(s belief.Marginal) bool { return s.Name == draws.Bracketed(column) })
		})
	}
	return d, nil
}

// compareDerived holds the means of the columns that are not parameters to the same limit.
func (d *Distance) compareDerived(ours, theirs check.Chains, derived func(column string) bool) {
	for _, name := range slicex.Filter(ours.Names(), derived) {
		by := mcmc.Compare(theirs.Column(name), ours.Column(name))
		if math.IsNaN(by.Shift) || mcmc.Summarize(theirs.Column(name)).SD < fixedSD {
			continue
		}
		d.Derived = max(d.Derived, math.Abs(by.Shift)/by.ShiftSE)
		if math.Abs(by.Shift) > maxShift+standardErrors*by.ShiftSE {
			d.Agrees, d.Remark = false, draws.Bracketed(name)+" differs from the refit"
		}
	}
}

// compare sets the figures that need the refit, and the verdict.
func (d *Distance) compare(ours, theirs check.Chains) {
	var differs string
	rhat := 0.0
	for _, name := range ours.Names() {
		our, their := mcmc.Summarize(ours.Column(name)), mcmc.Summarize(theirs.Column(name))
		if their.SD < fixedSD && our.SD < fixedSD {
			continue
		}
		if shift := math.Abs(our.Mean-their.Mean) / their.SD; shift > d.Shift {
			d.Shift, d.Worst = shift, draws.Bracketed(name)
		}
		d.Scale, rhat = max(d.Scale, math.Abs(our.SD/their.SD-1)), max(rhat, their.Rhat)
		by := mcmc.Compare(theirs.Column(name), ours.Column(name)) // on ranks, so heavy tails do no harm
		if !(math.Abs(by.Shift) <= maxShift+standardErrors*by.ShiftSE && math.Abs(by.LogScale) <= maxShift+standardErrors*by.LogScaleSE) {
			differs = cmp.Or(differs, draws.Bracketed(name)+" differs from the refit")
		}
	}
	d.Shift, d.Scale = min(d.Shift, math.MaxFloat64), min(d.Scale, math.MaxFloat64)
	d.Agrees, d.Remark = differs == "" && d.KL <= maxKL, differs
	if rhat > maxRhat && d.KL >= 0 {
		d.Agrees, d.Remark = d.KL <= maxKL, fmt.Sprintf("the refit did not mix (R-hat %.2f), so only the log densities were compared", rhat)
	}
}

// Refit samples the program in a file as a user would, from random starts, with so many draws in each chain.
func Refit(ctx context.Context, e engine.Engine, program, dataPath string, samples int) (check.Chains, error) {
	file, data, err := oracle.Load(program, dataPath)
	if err != nil {
		return nil, err
	}
	built, err := e.Compile(ctx, "the program", file.Src)
	if err != nil {
		return nil, err
	}
	chains, err := built.Sample(ctx, data, engine.SampleOptions{Chains: 4, Warmup: 1000, Samples: samples, Seed: 7})
	if err != nil {
		return nil, err
	}
	return slicex.Map(chains, func(c engine.Chain) *draws.Table { return c.Draws }), nil
}

package pipeline

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/analysis"
	"github.com/stanwvo/stanwvo/internal/match"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/verify"
)

const (
	refitSamples = 1000 // in each chain, at most
	refitProbes  = 200  // draws of the refit at which the true log likelihood is computed
)

// reconstruction is virtual observations that have been through the check.
type reconstruction struct {
	*match.Result
	verdict    verify.Verdict
	refit      *fit // nil if the check did not get that far
	comparison verify.Comparison

	// When groups are dropped: the fit without their parameters, and the one to summarise if not that.
	original, summarised *fit
}

func (r *run) input(f *fit) match.Input {
	s := r.settings
	return match.Input{
		Options: match.Options{Size: s.Size, Tolerance: s.Tolerance, Method: s.Method, Candidates: s.Candidates},
		Model:   r.model, Old: r.old, Batch: r.batch, Chains: f.chains.Select(r.parameterNames()...), Seed: r.seed(seedCompress),
	}
}

func (r *run) compress(ctx context.Context, f *fit) (*match.Result, error) {
	if r.model.Plan.Dropped != nil {
		groups, err := r.compressGroups(ctx, f)
		if err != nil {
			return nil, err
		}
		return groups.Choices[0], nil
	}
	defer r.begin("compressing").Finish()
	return match.Rows(ctx, r.input(f))
}

// reconstruct compresses and checks. If only the refit finds fault, the objective was blind to
// something, and the rows are kept as they are where the user's settings allow.
func (r *run) reconstruct(ctx context.Context, f *fit) (*reconstruction, error) {
	if r.model.Plan.Dropped != nil {
		return r.reconstructGroups(ctx, f)
	}
	result, err := r.compress(ctx, f)
	if err != nil {
		return nil, err
	}
	checked, err := r.verify(ctx, f, result)
	if err != nil {
		return nil, err
	}
	blind := checked.refit != nil && f.verdict.Passed() && !checked.verdict.Passed() && checked.verdict.KL <= r.settings.MaxKL
	if !blind || result.Source == match.Kept || !match.CanKeep(r.input(f)) {
		return checked, nil
	}
	if result, err = match.Keep(ctx, r.input(f), "with fewer, "+checked.verdict.Failures[0].Problem); err != nil {
		return nil, err
	}
	return r.verify(ctx, f, result)
}

// verify checks virtual observations on held-out draws, and by sampling the program that a user
// will get.
func (r *run) verify(ctx context.Context, f *fit, result *match.Result) (*reconstruction, error) {
	out := &reconstruction{Result: result, verdict: f.verdict.Clone()}
	if out.verdict.HeldOut(result.Residual, r.remedy()); !out.verdict.Passed() && !r.Force {
		return out, nil
	}
	data := r.model.Data(nil, result.Rows)
	opts := r.sampler(seedRefit)
	if opts.Inits = inits(r.model.Parameters(f.chains.Spaced(opts.Chains))); !f.superseded {
		opts.Samples = min(opts.Samples, refitSamples)
	}
	if f.tunings != nil { // the posterior is the same, so the tuning holds
		opts.Warmup, opts.Tunings = 0, f.tunings
	}
	var err error
	if out.refit, err = r.sample(ctx, "refitting the weighted program", r.model.Weighted, data, opts); err != nil {
		return nil, err
	}
	if r.model.Plan.Dropped != nil {
		out.refit = r.withoutGroups(out.refit)
	}
	defer r.begin("checking").Finish()
	points := r.model.Parameters(f.chains.Spaced(trialPoints))
	residual, err := result.ResidualAt(ctx, draws.Stack(points, r.model.Parameters(out.refit.chains.Spaced(refitProbes))))
	if err != nil {
		return nil, err
	}
	if err := r.checkDensity(ctx, f, result, points, residual[:len(points.Rows)]); err != nil {
		return nil, err
	}
	names := r.parameterNames()
	out.comparison = verify.Compare(f.chains.Select(names...), out.refit.chains.Select(names...))
	out.verdict.Refit(out.comparison, out.refit.verdict, result.Residual, residual[len(points.Rows):], r.remedy())
	if out.verdict.Passed() {
		err = r.checkRandomStarts(ctx, out)
	}
	return out, err
}

// remedy says what to try when the virtual observations fall short.
func (r *run) remedy() string {
	switch s := r.settings; {
	case r.reading.Atoms > 0:
		return "fit with more --atoms or a larger --size; atoms do badly where the population's scale may be near 0, and a normal, lognormal, beta or gamma population needs none under --method auto"
	case s.Method == match.Paper:
		return "raise --size, or use --method auto"
	case s.Size > 0:
		return "raise --size, or pass --size 0 to keep as many as are needed"
	case r.model.Plan.Dropped != nil:
		return "raise --iter-sampling; if the data say too little about each group for that to help, " + analysis.HintKeepGroups
	case len(r.drawn) > 0:
		return "give more draws, and see that they are of this program on these data; or leave out --draws"
	case s.Candidates == match.Predictive:
		return "use --candidates auto, which may keep real rows, or raise --iter-sampling"
	}
	return "raise --iter-sampling, lower --tolerance, or try --candidates data"
}

// checkDensity ties the whole path together: the log density of the program that is delivered
// must be that of the one that was sampled, plus the residual that the check has judged.
func (r *run) checkDensity(ctx context.Context, f *fit, result *match.Result, points *draws.Table, residual []float64) error {
	const allowance = 1e-3           // for numerical solvers, whose steps depend on whether gradients are wanted
	if r.model.Plan.Dropped != nil { // the two programs have other parameters; verify.Hierarchy ties them
		return nil
	}
	lp, err := r.model.Weighted.LogDensity(ctx, r.model.Data(nil, result.Rows), points)
	if err != nil || slices.ContainsFunc(residual, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }) {
		return err
	}
	if floats.Sub(lp, residual); verify.SameUpToConstant(f.lp, lp, allowance) {
		return nil
	}
	refusal := r.model.Plan.Refusal()
	return problem.Hint(errors.Join(errors.New("these rows give another log density as virtual rows than as new data"), refusal), "%s", problem.HintOf(refusal))
}

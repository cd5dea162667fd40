package pipeline

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/space"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/verify"
	"github.com/stanwvo/stanwvo/internal/verify/mcmc"
)

// warmWarmup is the warmup of a chain that starts inside an earlier posterior, tuned for it.
const warmWarmup = 250

// fit is a sample of the posterior that the belief is to stand for.
type fit struct {
	chains    verify.Posterior // the sampler's columns, the parameters and what else lasts
	tunings   []engine.Tuning  // of each chain, if they are known
	summaries []mcmc.Summary   // of the parameters
	lp        []float64        // the working program's log density at chains.Spaced(trialPoints)
	verdict   verify.Verdict

	// superseded is set if a refit will be the better sample, and so should be as long as this one.
	superseded bool
	marginal   *fit // of the hyperparameters alone, if this one needed repair
}

func tables(chains []engine.Chain) verify.Posterior {
	out := make(verify.Posterior, len(chains))
	for i, chain := range chains {
		out[i] = chain.Draws
	}
	return out
}

func (r *run) parameterNames() []string { return flow.Names(r.model.Plan.Globals(syntax.Parameters)) }

// posterior returns draws given the old virtual observations and the batch.
func (r *run) posterior(ctx context.Context) (*fit, error) {
	if len(r.drawn) > 0 {
		return r.given(ctx)
	}
	opts := r.sampler(seedSampling)
	if len(r.parents) > 0 {
		r.startWarm(&opts)
	}
	if err := r.applyInit(&opts); err != nil {
		return nil, err
	}
	data := r.model.WorkingData(r.batch, r.old)
	f, err := r.sample(ctx, "sampling", r.model.Working, data, opts)
	if err == nil && opts.Warmup < r.settings.IterWarmup && (!f.verdict.Passed() || len(f.verdict.Warnings) > 0) {
		opts.Warmup, opts.Tunings = r.settings.IterWarmup, nil
		f, err = r.sample(ctx, "sampling again, with a full warmup", r.model.Working, data, opts)
	}
	if err != nil {
		return nil, err
	}
	if f.lp = f.chains.Spaced(trialPoints).Column("lp__"); r.hidesRadius() {
		f.lp, err = r.model.Working.LogDensity(ctx, data, r.model.Parameters(f.chains.Spaced(trialPoints)))
	}
	return f, err
}

// sampler returns the user's settings for the sampler.
func (r *run) sampler(purpose int) engine.SampleOptions {
	s := r.settings
	return engine.SampleOptions{Chains: s.Chains, Warmup: s.IterWarmup, Samples: s.IterSampling, Seed: r.seed(purpose),
		AdaptDelta: s.AdaptDelta, MaxTreedepth: s.MaxTreedepth, Metric: s.Metric}
}

// sample runs a program, and judges the sampler's health.
func (r *run) sample(ctx context.Context, task string, program *model.Program, data standata.Data, opts engine.SampleOptions) (*fit, error) {
	progress := r.begin(task)
	defer progress.Finish()
	opts.Progress = progress.Advance
	chains, err := program.Sample(ctx, data, opts)
	if err != nil {
		return nil, err
	}
	keep := slices.Concat(chains[0].Draws.Names[:7], r.parameterNames(), r.model.Lasting(syntax.TransformedParameters))
	f := r.newFit(tables(chains).Select(keep...))
	for _, chain := range chains {
		f.tunings = append(f.tunings, chain.Tuning)
	}
	return f, nil
}

func (r *run) newFit(chains verify.Posterior) *fit {
	parameters := chains.Select(r.parameterNames()...)
	f := &fit{chains: chains, summaries: parameters.Summaries(), verdict: verify.Verdict{MaxKL: r.settings.MaxKL}}
	f.verdict.Sampler(chains, parameters.Names(), f.summaries)
	return f
}

func startsOf(b *belief.Belief) *draws.Table {
	return &draws.Table{Names: b.Starts.Columns, Rows: b.Starts.Points}
}

func inits(points *draws.Table) []standata.Data {
	out := make([]standata.Data, len(points.Rows))
	for i := range out {
		out[i] = points.Point(i)
	}
	return out
}

// startWarm starts the chains inside the parents' posteriors. If the sampler's tuning still fits,
// it also shortens the warmup, unless the user asked for a length.
func (r *run) startWarm(opts *engine.SampleOptions) {
	for i := range opts.Chains {
		starts := space.Grow(r.model.Plan.Program, r.batch, startsOf(r.parents[i%len(r.parents)]))
		opts.Inits = append(opts.Inits, starts.Point(i/len(r.parents)%len(starts.Rows)))
	}
	parent, asked := r.parents[0], belief.Settings{IterWarmup: -1}
	if r.Adjust != nil {
		r.Adjust(&asked)
	}
	if parent.Starts.StepSize > 0 && parent.Settings.Metric == r.settings.Metric && !r.grew(parent) {
		opts.Tunings = []engine.Tuning{{StepSize: parent.Starts.StepSize, InvMetric: parent.Starts.InvMetric}}
		if asked.IterWarmup < 0 {
			opts.Warmup = min(opts.Warmup, warmWarmup)
		}
	}
}

// applyInit starts the chains as --init says, if it was given.
func (r *run) applyInit(opts *engine.SampleOptions) error {
	if r.Init == "" {
		return nil
	}
	if radius, err := strconv.ParseFloat(r.Init, 64); err == nil && radius >= 0 {
		if opts.Inits, opts.InitRadius = nil, radius; radius == 0 {
			opts.InitRadius = -1
		}
		return nil
	}
	file, err := standata.Read(r.Init)
	if err != nil {
		return problem.Hint(err, "--init takes a file of starting values, or a radius of 0 or more")
	}
	decls := flow.Filter(r.model.Plan.Decls(syntax.Parameters), func(d *syntax.Decl) bool { return file.Has(d.Name.Name) })
	if len(decls) == 0 {
		return problem.Hint(fmt.Errorf("%s gives a value to none of the parameters", r.Init), "its keys must be names from the parameters block")
	}
	// The sizes and bounds of parameters refer to the data.
	user, _ := r.model.Decls()
	values, err := file.Conform(slices.Concat(user, decls), r.batch)
	init := standata.Data{}
	for _, d := range decls {
		init[d.Name.Name] = values[d.Name.Name]
	}
	opts.Inits = []standata.Data{init}
	return err
}

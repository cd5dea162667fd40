package pipeline

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strconv"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

const (
	storedStarts = 4
	storedMetric = 10_000 // the most numbers of a metric that are kept
	leading      = 6      // parameters that each step of the history records
)

// write records a checked reconstruction as a belief.
func (r *run) write(ctx context.Context, f *fit, result *reconstruction) error {
	defer r.begin("writing " + r.Output).Finish()
	original := cmp.Or(result.original, f)
	summarised := cmp.Or(result.summarised, original)
	r.addGenerated(ctx, summarised, result)
	b := &belief.Belief{Weighted: r.model.Text.Weighted, Data: r.model.Data(nil, result.Rows), Manifest: belief.Manifest{
		Engine: r.engine.Name(), Passed: result.verdict.Passed(), Virtual: r.virtual(result), Reading: r.reading, Held: r.held(),
		Settings: r.settings, Posterior: r.summarise(summarised), Program: r.model.Plan.Written.Src, Starts: r.starts(original, result.refit),
	}}
	moved, err := r.drift(ctx, original, b.Posterior)
	if err != nil {
		return err
	}
	if moved != "" {
		result.verdict.Warn("the posterior has moved outside the region where the earlier belief was matched (%s), so the old data's share "+
			"is extrapolated and may be inaccurate; check the model against the new data, and fit again from all the data if you can", moved)
	}
	b.Check, b.History = result.verdict.Rounded(), append(r.history(), r.step(b, result, moved != ""))
	r.Warnings = append(r.Warnings, b.Check.Warnings...)
	extras := belief.Extras{Init: startsOf(b).Point(0), Report: page(b, original, result), Draws: r.csvFiles(f)}
	if err := r.checkReplaceable(); err != nil {
		return err
	}
	displaced := b.Displaces(r.Output)
	if err := b.Write(r.dir, extras); err != nil {
		return err
	}
	r.Belief, r.Warnings = b, append(r.Warnings, displaced...)
	return nil
}

// addGenerated adds to the draws the user's generated quantities that do not depend on the rows,
// such as coefficients on the data's own scale.
func (r *run) addGenerated(ctx context.Context, f *fit, result *reconstruction) {
	names := r.model.Lasting(syntax.GeneratedQuantities)
	if len(names) == 0 {
		return
	}
	out, err := r.model.Weighted.Generate(ctx, r.model.Data(nil, result.Rows), r.model.Complete(r.model.Parameters(draws.Stack(f.chains...))),
		engine.GenerateOptions{Seed: r.seed(seedRefit), Keep: names})
	if err == nil && len(out.Names) > 0 && slices.ContainsFunc(out.Rows, allNaN) {
		err = errors.New("at some draws they are rejected, or not numbers")
	}
	if err != nil {
		r.warn("the summary leaves out the generated quantities: %v", err)
		return
	}
	for _, chain := range f.chains {
		chain.Names = slices.Concat(chain.Names, out.Names)
		for i, row := range chain.Rows {
			chain.Rows[i], out.Rows = slices.Concat(row, out.Rows[0]), out.Rows[1:]
		}
	}
}

func allNaN(row []float64) bool {
	return !slices.ContainsFunc(row, func(x float64) bool { return !math.IsNaN(x) })
}

// summarise describes the parameters, and then whatever else lasts.
func (r *run) summarise(f *fit) (out []belief.Summary) {
	others := f.chains.Select(slices.Concat(r.model.Lasting(syntax.TransformedParameters), r.model.Lasting(syntax.GeneratedQuantities))...)
	names := slices.Concat(f.chains.Select(r.parameterNames()...).Names(), others.Names())
	for j, s := range slices.Concat(f.summaries, others.Summaries()) {
		out = append(out, belief.Summary{
			Name: draws.Bracketed(names[j]), Mean: belief.Round(s.Mean, 8), SD: belief.Round(s.SD, 5),
			Q5: belief.Round(s.Q5, 8), Q50: belief.Round(s.Q50, 8), Q95: belief.Round(s.Q95, 8),
			Rhat: belief.Round(s.Rhat, 4), ESS: belief.Round(s.ESSBulk, 3),
		})
	}
	return out
}

func (r *run) virtual(result *reconstruction) belief.Virtual {
	v := belief.Virtual{Unit: "row", Count: len(result.Rows), Weight: float64(belief.Round(obs.Total(result.Rows), 10)), Source: result.Source, Real: []int{}}
	if r.model.Plan.Dropped != nil {
		v.Unit = "group"
	}
	for i, row := range result.Rows {
		if row.Real {
			v.Real = append(v.Real, i+1)
		}
	}
	return v
}

func (r *run) held() (out []belief.Held) {
	for i, summary := range r.model.Plan.Held {
		name := r.model.Text.Held[i]
		out = append(out, belief.Held{Name: name, Expression: r.model.Plan.Brief(summary.Sites[0].Expr), Value: spell(r.model.Base[name])})
	}
	return out
}

func (r *run) starts(f, refit *fit) belief.Starts {
	points := r.model.Parameters(f.chains.Spaced(storedStarts))
	starts := belief.Starts{Columns: points.Names, Points: points.Rows}
	// New groups bring parameters that a tuning would not cover.
	if r.model.Plan.Dropped == nil && len(refit.tunings[0].InvMetric) <= storedMetric {
		starts.StepSize, starts.InvMetric = refit.tunings[0].StepSize, refit.tunings[0].InvMetric
	}
	return starts
}

func (r *run) step(b *belief.Belief, result *reconstruction, drifted bool) belief.Step {
	batch := r.model.Text.Real.Table(r.batch)
	step := belief.Step{Command: r.command, Rows: batch.Len(), Kept: len(result.Rows), KL: belief.Round(result.verdict.KL+result.verdict.Noise, 2),
		Discount: r.discount, Forced: !b.Passed, Drifted: drifted}
	if r.model.Plan.Dropped != nil {
		step.Rows = r.groupCount()
	}
	if batch.Len() > 0 {
		step.Batch = &belief.Batch{Rows: batch.Len(), Fingerprint: batch.Fingerprint(0, batch.Len())}
	}
	for _, s := range b.Posterior[:min(len(b.Posterior), leading)] {
		step.Leading = append(step.Leading, belief.Estimate{Name: s.Name, Mean: belief.Round(float64(s.Mean), 6), SD: belief.Round(float64(s.SD), 3)})
	}
	return step
}

// csvFiles returns the draws as Stan CSV.
func (r *run) csvFiles(f *fit) []*csvio.File {
	files := make([]*csvio.File, len(f.chains))
	for i, chain := range f.chains {
		files[i] = &csvio.File{Names: chain.Names, Rows: chain.Rows, Config: map[string]string{
			"id": strconv.Itoa(i + 1), "seed": strconv.Itoa(int(r.seed(seedSampling))), "metric": r.settings.Metric,
			"max_depth": strconv.Itoa(r.settings.MaxTreedepth), "delta": strconv.FormatFloat(r.settings.AdaptDelta, 'g', -1, 64),
		}}
		if f.tunings != nil {
			files[i].StepSize, files[i].InvMetric = f.tunings[i].StepSize, f.tunings[i].InvMetric
		}
	}
	return files
}

package pipeline

import (
	"cmp"
	"context"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check/join"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/mcmc"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/report"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

const (
	storedStarts = 4      // one for each of the usual chains
	storedMetric = 10_000 // the most numbers of a metric that are kept
	leading      = 6      // parameters that each step of the history records
)

// history returns the steps that led to some beliefs.
func history(parents []*belief.Belief) (steps []belief.Step) {
	for _, parent := range parents {
		steps = append(steps, parent.History...)
	}
	return steps
}

// record returns the new belief, and the files that go with it.
func (s Step) record(ctx context.Context) (*belief.Belief, belief.Extras) {
	m, verdict, private := s.Model.Given(s.Result.Parts), s.Result.Verdict, s.Sampler.Candidates == match.Predictive
	b := &belief.Belief{Manifest: belief.Manifest{
		Route: s.Program.Route.Name(), Engine: s.Engine, Passed: verdict.Passed(), Check: verdict.Rounded(), Warnings: s.warnings(), Reading: s.Program.Reading,
		Answers: s.Answers.Lasting(), Holds: s.Holds, Coding: s.Coding.Lasting(), Settings: s.Sampler.Settings, Posterior: s.Marginals, Starts: s.starts(),
		Program: m.Plan.Written.Src, Files: s.files(), Counts: s.Counts, Attachment: s.Attached,
		Sketches: join.Sketches(m, s.Coding, s.Parents, s.File, private), Unread: join.Remember(m, s.Coding, s.Parents, s.File, s.Batch, private),
	}}
	b.SetParts(m, s.Result.Parts)
	b.Virtual.Lost, b.Virtual.Awake = s.lost(), s.Awake
	if s.Asleep != nil {
		b.Asleep, b.Engine = s.Asleep.stored(), s.Asleep.engine
	}
	if s.Way == belief.Whole {
		b.Virtual.Why, b.Virtual.Tried = s.shortened(s.Uncompressed.Why), s.Uncompressed.Tried
	}
	if !private {
		b.Traces = join.Traces(m, s.Parents, s.Batch)
	}
	if len(s.Parents) == 0 && !private {
		b.Tally = join.Tally(m, s.Coding, s.File, s.Batch)
	}
	b.Held, b.Followed = s.Summaries.Record(m.Plan)
	b.History = append(history(s.Parents), s.entry(b))

	saved := *s.Posterior.All
	if s.Posterior.Lasting.Marginal { // the summary may be of another fit, and lacks the batch's own parameters
		saved.Chains, _ = s.withGenerated(ctx, saved.Chains) // the verdict has warned of a failure
	} else {
		saved.Chains = s.Chains
	}
	return b, belief.Extras{Init: b.Starts.Table().Point(0), Report: s.report(b), Draws: s.Sampler.CSV(&saved), Supersedes: s.Replaces.Spare}
}

// withPosterior returns a belief with another account of its parameters. It has none of what is computed from them.
func withPosterior(b *belief.Belief, fit *sample.Fit) *belief.Belief {
	out, points := *b, fit.Points(storedStarts)
	out.Starts.Columns, out.Starts.Points, out.Posterior = points.Names, points.Rows, nil
	now := map[string]mcmc.Estimate{}
	for j, name := range points.Names {
		now[draws.Bracketed(name)] = fit.Summaries[j]
	}
	for _, s := range b.Posterior {
		x := now[s.Name]
		s.Mean, s.SD, s.Q5, s.Q50, s.Q95 = belief.Number(x.Mean), belief.Number(x.SD), belief.Number(x.Q5), belief.Number(x.Q50), belief.Number(x.Q95)
		out.Posterior = append(out.Posterior, s)
	}
	return &out
}

func (s Step) starts() belief.Starts {
	points := s.Posterior.Lasting.Points(storedStarts)
	starts := belief.Starts{Columns: points.Names, Points: points.Rows, Record: s.Posterior.All.Record}
	starts.Effective = float64(belief.Round(starts.Effective, 3))
	if tuning := s.Result.Tuning; len(tuning.InvMetric) <= storedMetric {
		starts.StepSize, starts.InvMetric = tuning.StepSize, tuning.InvMetric
	}
	return starts
}

// entry returns the step as the history has it.
func (s Step) entry(b *belief.Belief) belief.Step {
	verdict := s.Result.Verdict
	step := belief.Step{Command: s.Command, Way: s.Way, Batch: join.Receipt(s.Model, s.Batch), From: s.sources(), Rows: s.Program.Count(s.Batch), Kept: b.Virtual.Count, KL: belief.Round(verdict.KL+verdict.Noise, 2),
		Discount: s.Discount, Forced: !b.Passed, Disagreed: s.Drift.Warning != "",
		Warnings: b.AllWarnings(), LogLik: s.Drift.LogLik, Total: belief.Round(verdict.Rounded().Total, 2)}
	if b.Uncompressed() {
		step.Kept = step.Rows
	}
	step.Leading = leadingOf(b.Posterior)
	return step
}

// leadingOf returns the estimates that the history follows: the scalars first, but for those such as
// a forecast, which are about something else after every batch.
func leadingOf(posterior []belief.Marginal) (out []belief.Estimate) {
	for _, v := range belief.Variables(posterior) {
		for _, p := range v.Elements {
			if len(out) < leading && !p.LastRows {
				out = append(out, belief.Estimate{Name: p.Name, Label: p.Label, Mean: belief.Round(float64(p.Mean), 6), SD: belief.Round(float64(p.SD), 3)})
			}
		}
	}
	return out
}

// A belief is handed on, so it names the user's files without their directories.

// baseName returns the name of a file or a directory, even if the path is ".".
func baseName(path string) string {
	if whole, err := filepath.Abs(path); err == nil {
		path = whole
	}
	return strings.ToValidUTF8(filepath.Base(path), "\uFFFD")
}

// sources names the step's data file, or the beliefs that it merges.
func (s Step) sources() (names []string) {
	if s.Path != "" {
		return []string{baseName(s.Path)}
	}
	for _, dir := range s.ParentDirs {
		names = append(names, baseName(dir))
	}
	return names
}

// files tells where the lines of the program came from. A belief of format 1 does not know.
func (s Step) files() []syntax.Stretch {
	if len(s.Parents) > 0 {
		return s.Parents[0].Files
	}
	return s.Program.Plan.Written.Stretches()
}

// warnings returns the command's warnings, as a belief has them.
func (s Step) warnings() []string { return slicex.Distinct(slicex.Map(s.Warnings, s.shortened)) }

// shortened returns a message with base names for the paths of the step's files.
func (s Step) shortened(text string) string {
	paths := slices.Concat([]string{s.Path, s.Program.Plan.Written.Name}, s.Paths, s.ParentDirs)
	slices.SortStableFunc(paths, func(a, b string) int { return cmp.Compare(len(b), len(a)) }) // one may begin with another
	var pairs []string
	for _, path := range paths {
		if filepath.Base(path) != filepath.Clean(path) {
			pairs = append(pairs, path, baseName(path))
		}
	}
	return strings.ToValidUTF8(strings.NewReplacer(pairs...).Replace(text), "\uFFFD")
}

// report returns what writes the belief's report.html.
func (s Step) report(b *belief.Belief) func(io.Writer) error {
	plan, result := s.Program.Plan, s.Result
	ofOneBatch := func(v *flow.Var) bool { return !plan.Lasts(v) || slices.Contains(b.Virtual.Lost, v.Name) }
	latest := report.Latest{
		Parents: s.Parents, Reminders: plan.Reminders, Words: s.Program.Route.Describe(b.Virtual), Notes: result.Notes,
		OfOneBatch: flow.Names(slicex.Filter(slices.Concat(plan.Globals(syntax.Parameters), plan.Derived()), ofOneBatch)),
		Comparison: result.Comparison, Original: s.Posterior.Lasting.Chains,
	}
	if result.Match != nil {
		latest.Path = result.Match.Solved.Path
	}
	if result.Refit != nil {
		latest.Refit = result.Refit.Chains
	}
	for _, row := range result.Parts.Sampled() {
		latest.Weights = append(latest.Weights, row.Weight)
	}
	return func(w io.Writer) error { return report.Write(w, &b.Manifest, latest) }
}

// Package record writes down the result of one step: the belief's manifest, with its summary of the
// posterior and its history, and the page of the report. [Step.Belief] is the entry point.
package record

import (
	"context"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check/join"
	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/compress"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/evidence/summaries"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/mcmc"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/route/routes"
)

const (
	storedStarts = 4      // one for each of the usual chains
	storedMetric = 10_000 // the most numbers of a metric that are kept
	leading      = 6      // parameters that each step of the history records
)

// Step is all that one fit, update or merge has worked out.
type Step struct {
	model.Evidence
	Command    string
	Program    *routes.Rewritten
	Engine     string
	Sampler    sample.Sampler
	Parents    []*belief.Belief
	ParentDirs []string // as the user gave them
	Path       string   // of the data file, or "" for a merge
	Warnings   []string // that the command has given about the program and the data
	Answers    question.Answers
	Discount   float64        // of the old weights, or 0 for none
	Pilot      int            // the number of rows that are sampled in place of the batch, or 0
	Counts     map[string]int // as in route.Joined
	Summaries  summaries.List
	File       join.File // that the batch came from
	Coding     codebook.Codebook
	Attached   belief.Attachment
	Holds      []string // as in the manifest

	Posterior compress.Posterior
	Result    *compress.Outcome
}

// History returns the steps that led to some beliefs.
func History(parents []*belief.Belief) (steps []belief.Step) {
	for _, parent := range parents {
		steps = append(steps, parent.History...)
	}
	return steps
}

// Belief returns the new belief, and the files that go with it.
func (s Step) Belief(ctx context.Context) (*belief.Belief, belief.Extras, error) {
	m, result := s.Model.With(s.Result.Carried), s.Result
	verdict := result.Verdict.Clone()
	chains, err := s.withGenerated(ctx, result.Best.Chains)
	if err != nil {
		verdict.Warn("the summary leaves out the generated quantities: %v", err)
	}
	private := s.Sampler.Candidates == match.Predictive
	b := &belief.Belief{Weighted: m.Text.Weighted, Data: m.Data(nil, result.Rows), Manifest: belief.Manifest{
		Route: s.Program.Route.Name(), Engine: s.Engine, Passed: verdict.Passed(), Warnings: s.warnings(), Virtual: s.virtual(), Reading: s.Program.Reading,
		Answers: s.Answers.Lasting(), Holds: s.Holds, Coding: s.Coding.Lasting(), Settings: s.Sampler.Settings, Posterior: s.summarise(chains), Starts: s.starts(),
		Program: m.Plan.Written.Src, Files: s.files(), Twin: &result.Twin, Region: &result.Region, Counts: s.Counts, Attachment: s.Attached,
		Sketches: join.Sketches(m, s.Coding, s.Parents, s.File, private), Unread: join.Remember(m, s.Coding, s.Parents, s.File, s.Batch, private),
	}}
	if len(s.Parents) == 0 && !private {
		b.Tally = join.Tally(m, s.Coding, s.File, s.Batch)
	}
	b.Held, b.Followed = s.Summaries.Record(m.Plan)
	change, err := s.change(ctx, b.Posterior)
	if err != nil {
		return nil, belief.Extras{}, err
	}
	verdict.Warnings = append(verdict.Warnings, change.warnings...)
	b.Check = verdict.Rounded()
	b.History = append(History(s.Parents), s.entry(b, change))
	saved := *s.Posterior.All
	if len(m.Plan.Transient) == 0 {
		saved.Chains = chains
	} else { // the summary may be of another fit, which lacks the batch's own parameters
		saved.Chains, _ = s.withGenerated(ctx, saved.Chains) // a failure has been warned of above
	}
	return b, belief.Extras{Init: b.Starts.Table().Point(0), Report: s.report(b), Draws: s.Sampler.CSV(&saved)}, nil
}

func (s Step) virtual() belief.Virtual {
	rows := s.Result.Rows
	v := belief.Virtual{Count: len(rows), Weight: float64(belief.Round(evidence.Total(rows), 10)), Source: s.Result.Source, Tail: s.Result.Tail, Lost: s.lost(), Real: []int{}}
	units := s.Model.Plan.Units
	v.Unit = units.Virtual
	if units.Real != units.Virtual {
		v.StandsFor = units.Real
	}
	v.Raw = s.Result.Whole && !slices.ContainsFunc(s.Parents, func(b *belief.Belief) bool { return !b.Virtual.Raw })
	for i, row := range rows {
		if row.Real {
			v.Real = append(v.Real, i+1)
		}
	}
	return v
}

// Restated returns a belief with another account of its parameters. It has none of what is computed from them.
func Restated(b *belief.Belief, fit *sample.Fit) *belief.Belief {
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
	starts := belief.Starts{Columns: points.Names, Points: points.Rows}
	if tuning := s.Result.Tuning; len(tuning.InvMetric) <= storedMetric {
		starts.StepSize, starts.InvMetric = tuning.StepSize, tuning.InvMetric
	}
	return starts
}

// entry returns the step as the history has it.
func (s Step) entry(b *belief.Belief, change change) belief.Step {
	verdict := s.Result.Verdict
	step := belief.Step{Command: s.Command, From: s.sources(), Rows: s.Program.Count(s.Batch), Kept: len(s.Result.Rows), KL: belief.Round(verdict.KL+verdict.Noise, 2),
		Discount: s.Discount, Forced: !b.Passed, Disagreed: change.warnings != nil,
		Warnings: b.AllWarnings(), LogLik: change.logLik, Total: belief.Round(verdict.Rounded().Total, 2)}
	if batch := s.Model.Text.Real.Table(s.Batch); batch.Len() > 0 {
		step.Batch = &belief.Receipt{Rows: batch.Len(), Fingerprint: batch.Fingerprint(0, batch.Len()), Places: join.Places(s.Model.Plan, s.Batch)}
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

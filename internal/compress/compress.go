// Package compress is the one driver that turns evidence into what a belief keeps of it.
//
// [Job.Checked] is the entry point. The route states a problem, and the package match says whether a search
// is worth making and makes it. This package checks the result, on held-out draws and by sampling the program
// that the user will get. It adds the twin and the region, and keeps the evidence whole where that is better.
package compress

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/evidence/region"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/sys/parallel"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
)

// Job is the evidence to be replaced, and the means to do it.
type Job struct {
	model.Evidence
	Rewrite  route.Rewrite
	Sampler  sample.Sampler
	Discount float64 // by which the parts have been faded in this step, or 0
	Force    bool    // go on after a failed check, since the result will be written anyway
	// OwnDraws is set if the draws are the user's, and RandomStarts if their chains began at random.
	OwnDraws, RandomStarts bool
	Doubted                bool // an earlier attempt at this posterior has failed its check, so chance must not spare this one a test
	Woken                  bool // a reserve has taken the place of the virtual observations

	asked twinSums // by Wake, to spare Checked the same work
}

// Posterior is the draws that the virtual observations are to give again.
type Posterior struct {
	All     *sample.Fit // with the transient parameters
	Lasting *sample.Fit // without them; it may be a second and better fit
	// Rough is set if the draws are not of the evidence itself, but of an earlier compression of it.
	Rough bool
}

// Outcome is the parts of a new belief, which have been through the check.
type Outcome struct {
	Parts   evidence.Parts
	Match   *match.Match // nil if the evidence was kept whole
	Notes   []string
	Lost    []string // as in match.Problem
	Verdict check.Verdict

	Refit      *sample.Fit // of the weighted program; nil if none was needed, or the check did not get that far
	Comparison check.Comparison
	Best       *sample.Fit   // the best account of the lasting parameters: the original fit or the refit
	Tuning     engine.Tuning // for the next step to start from

	flaw match.Flaw
}

// Stale reports whether the old virtual observations fail the check by themselves, so that no other way to take in
// the batch would pass it.
func (out *Outcome) Stale() bool {
	v := out.Verdict
	return v.Outside || v.Total-v.KL-v.Noise > max(v.MaxKL, setting.DefaultMaxKL)
}

// compression is a job on its way.
type compression struct {
	Job
	Posterior
	problem   *match.Problem
	inherited inherited
}

func (j Job) input(p Posterior) match.Input {
	in := match.Input{Evidence: j.Evidence, Settings: j.Sampler.Settings, Seed: j.Sampler.SeedFor(sample.ForMatching),
		Chains: p.All.Parameters(), Lasting: p.Lasting.Parameters()}
	own, plain := p.All.Steps()
	n := float64(j.Sampler.Chains * j.Sampler.IterSampling)
	in.Passes, in.PlainPasses = own*n, plain*n
	if p.Rough || j.Woken { // the real rows are never to be sampled, nor a reserve again
		in.Compress = "always"
	}
	return in
}

// Checked returns the parts of the new belief, with the verdict on them.
func (j Job) Checked(ctx context.Context, p Posterior) (_ *Outcome, err error) {
	c := &compression{Job: j, Posterior: p}
	if c.inherited, err = j.inherit(ctx, p.Lasting); err != nil {
		return nil, err
	}
	in := j.input(p)
	in.Inherited = c.inherited.total(0)
	if c.problem, err = j.Rewrite.Problem(ctx, in); err != nil {
		return nil, err
	}
	if c.problem == nil {
		return c.uncompressed(ctx)
	}
	if why := c.problem.Futile(); why != nil {
		return c.whole(ctx, why.Error(), j.Parts.Tried())
	}
	out, err := c.compressed(ctx)
	if why, vain := errors.AsType[match.InVain](err); vain && c.problem.Whole != nil {
		return c.whole(ctx, string(why), c.problem.Cost.Whole)
	}
	if model.Rejected(err) && c.problem.Whole != nil {
		return c.whole(ctx, Unrunnable, c.problem.Cost.Whole)
	}
	return out, err
}

// Unrunnable is the reason to keep observations whole when Stan rejects the code for anything less.
const Unrunnable = "the engine cannot run the code that stanwvo wrote to compress them"

// find returns the best match for a problem, or a match.InVain if the evidence is better kept whole.
func find(ctx context.Context, p *match.Problem) (*match.Match, error) {
	defer progress.Begin(ctx, "compressing").Finish()
	if p.Prepare != nil {
		if err := p.Prepare(ctx); err != nil {
			return nil, err
		}
		if err := p.Futile(); err != nil {
			return nil, err
		}
	}
	found, err := p.Find(ctx)
	if err == nil && p.Whole != nil {
		err = p.Declines(found)
	}
	return found, err
}

// compressed returns checked virtual observations with their twin, or a match.InVain.
func (c *compression) compressed(ctx context.Context) (*Outcome, error) {
	first, err := find(ctx, c.problem)
	if err != nil {
		return nil, err
	}
	// The twin is made beside the refit, on the bet that the first match will pass.
	awaitTwin, abandon := parallel.Start(ctx, first.Twin)
	defer abandon()
	out, err := c.choose(ctx, first)
	if err != nil {
		return nil, err
	}
	posterior := c.accumulate(out)
	if !out.Verdict.Passed() && !c.Force {
		return out, nil
	}

	defer progress.Begin(ctx, "compressing again, to know the error later").Finish()
	twin, err := awaitTwin()
	if err == nil && twin == nil && out.Match != first {
		twin, err = out.Match.Twin(ctx)
	}
	if err != nil {
		return nil, err
	}
	reach, err := out.Match.Reach(ctx, twin)
	if err != nil {
		return nil, err
	}
	var reserve match.Reserve
	if twin != nil { // or else the match is exact
		if reserve, err = out.Match.Reserve(ctx); err != nil {
			return nil, err
		}
	}
	if reserve.Reach != nil {
		reserve.Reach = draws.Stack(reach, reserve.Reach)
	}
	out.Parts[0].Reserve = reserve.Rows
	c.seal(out, twin, c.holds(c.inherited.region, reach, posterior), c.holds(c.inherited.reserve, reserve.Reach, posterior))
	return out, nil
}

// choose returns the first of some matches that passes the check, or else the one whose refit is nearest. If the
// held-out KL was within the limit, it has missed something, and the evidence is kept whole where it may be.
func (c *compression) choose(ctx context.Context, first *match.Match) (best *Outcome, err error) {
	for found := first; found != nil; found = found.Otherwise {
		out := &Outcome{Match: found, Notes: found.Notes, Lost: c.problem.Lost, flaw: c.problem.Flaw,
			Parts: evidence.Parts{{Rows: found.Rows, Source: found.Source}, c.problem.Tail}}
		out.Parts[1].State = evidence.Tail
		if err := c.check(ctx, out); err != nil || out.Verdict.Passed() {
			return out, err
		}
		if best == nil || out.Refit != nil && out.Verdict.Shift < best.Verdict.Shift {
			best = out
		}
	}
	if c.problem.Whole != nil && !c.Rough && c.Lasting.Verdict.Passed() && best.Verdict.KL <= c.Sampler.MaxKL {
		return nil, match.InVain("with fewer, " + best.Verdict.Failures[0].Problem)
	}
	return best, nil
}

// whole returns the evidence as it stands: the old virtual parts as one, and all that is real.
func (c *compression) whole(ctx context.Context, why string, tried float64) (*Outcome, error) {
	real, err := c.problem.Whole.Real()
	if err != nil {
		return nil, err
	}
	old := c.Parts.In(evidence.Virtual, evidence.Twin)
	virtual := evidence.Part{Rows: evidence.Sorted(old.Sampled()), Source: match.Kept, Tried: tried}
	if reserve, some := old.Reserve(); some && match.AllowsReserve(c.Sampler.Settings) {
		virtual.Reserve = reserve
	}
	for _, part := range old.In(evidence.Virtual) {
		if len(part.Rows) == len(virtual.Rows) && len(part.Rows) > 0 {
			virtual.Source = part.Source
		} else if len(part.Rows) > 0 {
			virtual.Source = match.Earlier
		}
	}
	out := &Outcome{Parts: append(evidence.Parts{virtual}, real...), flaw: c.problem.Whole.Flaw}
	for i := range out.Parts {
		out.Parts[i].Rows = evidence.Sorted(out.Parts[i].Rows)
	}
	if c.problem.Cost.New > 0 {
		out.Notes = []string{c.problem.Whole.Says + ": " + why}
	}
	if err := c.check(ctx, out); err != nil {
		return nil, err
	}
	posterior := c.accumulate(out)
	c.seal(out, old.Twinned().Sampled(), c.holds(c.inherited.region, nil, posterior), c.holds(c.inherited.reserve, nil, posterior))
	return out, nil
}

// accumulate judges an outcome with the error of all earlier steps, at the draws that it returns.
func (c *compression) accumulate(out *Outcome) (posterior *draws.Table) {
	v := &out.Verdict
	if out.flaw.Failure != nil {
		v.Failures = append(v.Failures, *out.flaw.Failure)
	}
	posterior = c.Model.Free(c.Lasting.Points(regionDraws))
	v.Partial = c.inherited.Partial
	v.Accumulate(c.inherited.total(out.flaw.Bias))
	v.Within(c.inherited.region, posterior)
	return posterior
}

// holds returns what this step leaves of a region. Unless reach is nil, that is no more than those points span.
func (c *compression) holds(old region.Region, reach, posterior *draws.Table) region.Region {
	left := old.Faded(posterior, cmp.Or(c.Discount, 1))
	if reach != nil {
		left = left.Within(c.Model.Free(reach), posterior)
	}
	return left.Around(posterior)
}

// seal gives an outcome's virtual part all that later steps need in order to know its error.
func (c *compression) seal(out *Outcome, twin []evidence.Row, holds, reserveHolds region.Region) {
	virtual := &out.Parts[0]
	if virtual.Reserve[0] != nil {
		holds.Reserve = &reserveHolds
	}
	virtual.Region, virtual.Loss = &holds, c.inherited.Add(out.Verdict.KL+out.Verdict.Noise, out.flaw.Bias)
	virtual.Loss.Local = min(virtual.Loss.Local, match.HugeKL)
	if twin != nil {
		out.Parts = slices.Insert(out.Parts, 1, evidence.Part{State: evidence.Twin, Rows: twin})
	}
}

// remedy says what to try when the virtual observations fall short.
func (c *compression) remedy() string {
	switch s := c.Sampler.Settings; {
	case c.problem.Remedy != "":
		return c.problem.Remedy
	case s.Method == match.Paper:
		return "raise --size, or use --method auto"
	case s.Size > 0:
		return "raise --size, or pass --size 0 to keep as many as are needed"
	case c.OwnDraws:
		return "give more draws, and see that they are of this program on these data; or leave out --draws"
	case s.Candidates == match.Predictive:
		return "use --candidates auto, which may keep real rows, or raise --iter-sampling"
	}
	return "raise --iter-sampling, lower --tolerance, or try --candidates data"
}

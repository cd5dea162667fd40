// Package compress finds the virtual observations that give a posterior again, which is what
// the paper calls reconstructing it, and checks them before anyone relies on them.
//
// [Job.Checked] is the entry point. A route makes the choices, and this package judges each on
// held-out draws and by sampling the program that the user will get.
package compress

import (
	"context"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/evidence/region"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/sys/parallel"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
)

// Job is the evidence to be replaced, and the means to do it.
type Job struct {
	model.Evidence
	Parents []*belief.Belief
	Rewrite route.Rewrite
	Sampler sample.Sampler
	Force   bool // go on after a failed check, since the result will be written anyway
	// OwnDraws is set if the draws are the user's, and RandomStarts if their chains began at random.
	OwnDraws, RandomStarts bool

	oldRegion region.Region // where the old virtual observations hold
}

// Posterior is the draws that the virtual observations are to give again.
type Posterior struct {
	All     *sample.Fit // with the transient parameters
	Lasting *sample.Fit // without them; it may be a second and better fit
	// Rough is set if the draws are not of the evidence itself, but of an earlier compression of it.
	Rough bool
}

// Outcome is virtual observations that have been through the check.
type Outcome struct {
	*match.Proposal
	Verdict    check.Verdict
	Refit      *sample.Fit   // of the weighted program; nil if the check did not get that far
	Tuning     engine.Tuning // of the refit
	Comparison check.Comparison
	Best       *sample.Fit // the best account of the lasting parameters: the original fit or the refit
	Twin       belief.Twin
	Region     region.Region // in which they are known to hold
}

func (j Job) input(p Posterior) match.Input {
	return match.Input{Evidence: j.Evidence, Settings: j.Sampler.Settings, Seed: j.Sampler.SeedFor(sample.ForMatching),
		Chains: p.All.Parameters(), Lasting: p.Lasting.Parameters()}
}

func (j Job) compress(ctx context.Context, p Posterior) (*match.Compression, error) {
	defer progress.Begin(ctx, "compressing").Finish()
	return j.Rewrite.Compress(ctx, j.input(p))
}

// Checked returns virtual observations with the verdict on them and, unless they fail, their twin.
func (j Job) Checked(ctx context.Context, p Posterior) (*Outcome, error) {
	inherited, err := j.inherited(ctx, p.Lasting)
	if err != nil {
		return nil, err
	}
	j.oldRegion = inherited.Region
	compression, err := j.compress(ctx, p)
	if err != nil {
		return nil, err
	}
	result, err := j.judge(ctx, p, inherited, compression)
	why := match.Unrunnable
	switch {
	case compression.Otherwise == nil:
		return result, err
	case model.Rejected(err):
	case err == nil && !result.Verdict.Passed() && p.Lasting.Verdict.Passed():
		why = "with fewer, " + result.Verdict.Failures[0].Problem
	default:
		return result, err
	}
	if compression, err = compression.Otherwise(ctx, why); err != nil {
		return nil, err
	}
	return j.judge(ctx, p, inherited, compression)
}

// judge checks a compression, and adds the twin and the region of the choice that it takes.
func (j Job) judge(ctx context.Context, p Posterior, inherited Inherited, compression *match.Compression) (*Outcome, error) {
	// The twin is made beside the refit, on the bet that the first choice will pass.
	first := compression.Choices[0]
	twin, abandon := parallel.Start(ctx, func(ctx context.Context) ([]evidence.Row, error) { return compression.Twin(ctx, first) })
	defer abandon()
	result, err := j.choose(ctx, p, compression)
	if err != nil {
		return nil, err
	}
	verdict := &result.Verdict
	if compression.Failure != nil {
		verdict.Failures = append(verdict.Failures, *compression.Failure)
	}
	verdict.Partial, verdict.LeftOut = inherited.Partial, result.LeftOut
	posterior := j.Model.Free(p.Lasting.Points(regionDraws))
	verdict.Accumulate(inherited.total(compression.Bias))
	verdict.Within(inherited.Region, posterior)
	if !verdict.Passed() && !j.Force {
		return result, nil
	}
	defer progress.Begin(ctx, "compressing again, to know the error later").Finish()
	const digits = 3 // more than the estimates are good for
	result.Twin = belief.Twin{Local: belief.Round(min(match.HugeKL, inherited.Local+verdict.KL+verdict.Noise), digits),
		Bias: belief.Round(addUp(inherited.Bias, compression.Bias), digits)}
	if result.Twin.Rows, err = twin(); err == nil && result.Proposal != first && (result.Whole || result.Twin.Rows == nil) {
		result.Twin.Rows, err = compression.Twin(ctx, result.Proposal)
	}
	if err == nil {
		result.Region, err = j.narrowed(ctx, inherited.Region, posterior, result)
	}
	return result, err
}

// choose returns the first of the route's choices that passes the check, or else the one whose
// refit is nearest. If only the refit finds fault, the objective was blind to something, and the
// observations are kept as they are where the user's settings allow.
func (j Job) choose(ctx context.Context, p Posterior, compression *match.Compression) (best *Outcome, err error) {
	for _, choice := range compression.Choices {
		checked, err := j.check(ctx, p, choice, compression)
		if err != nil || checked.Verdict.Passed() {
			return checked, err
		}
		if best == nil || checked.Refit != nil && checked.Verdict.Shift < best.Verdict.Shift {
			best = checked
		}
	}
	blind := best.Refit != nil && p.Lasting.Verdict.Passed() && best.Verdict.KL <= j.Sampler.MaxKL
	if !blind || compression.Whole == nil || p.Rough {
		return best, nil
	}
	whole, err := compression.Whole(ctx, "with fewer, "+best.Verdict.Failures[0].Problem)
	if err != nil {
		return nil, err
	}
	return j.check(ctx, p, whole, compression)
}

// remedy says what to try when the virtual observations fall short.
func (j Job) remedy() string {
	switch s := j.Sampler.Settings; {
	case j.Rewrite.Remedy(s) != "":
		return j.Rewrite.Remedy(s)
	case s.Method == match.Paper:
		return "raise --size, or use --method auto"
	case s.Size > 0:
		return "raise --size, or pass --size 0 to keep as many as are needed"
	case j.OwnDraws:
		return "give more draws, and see that they are of this program on these data; or leave out --draws"
	case s.Candidates == match.Predictive:
		return "use --candidates auto, which may keep real rows, or raise --iter-sampling"
	}
	return "raise --iter-sampling, lower --tolerance, or try --candidates data"
}

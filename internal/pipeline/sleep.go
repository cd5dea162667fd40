package pipeline

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check/relabel"
	"github.com/stanwvo/stanwvo/internal/compress"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/evidence/region"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/sleep"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// slept is a step in which groups sleep.
type slept struct {
	*sleep.Groups
	*sleep.Result
	count  int
	engine string
}

// maySleep reports whether the step's groups are worth a try. The user must not have asked for virtual rows or for
// anything of the sampler that names the groups, and an earlier try must have been on half as many rows at most.
func (c *command) maySleep(step Step) bool {
	rows := len(step.Parts.Real()) + step.Program.Count(step.Batch)
	return sleep.Count(step.Model) > 0 && step.Parts.In(evidence.Virtual).Rows() == nil && rows >= 2*step.Awake &&
		!step.Sampler.AtOnce() && len(c.Draws) == 0 && c.Init == "" && step.Pilot == 0
}

// solveAsleep is solve for a step whose groups may sleep. If they cannot, it returns the step without a result, and with all of them awake.
func (c *command) solveAsleep(ctx context.Context, step Step) (Step, error) {
	for _, parent := range step.Parents {
		step.Awake = max(step.Awake, parent.Virtual.Awake)
	}
	if !c.maySleep(step) {
		step.Parts = step.Parts.Awake()
		return step, nil
	}
	rows := append(step.Parts.Real(), step.Model.Text.Real.Table(step.Batch).All()...)
	s, err := c.sampleAsleep(ctx, step, rows)
	if err != nil {
		line, _, _ := strings.Cut(err.Error(), "\n")
		c.Notes = append(c.Notes, fmt.Sprintf("all %s are sampled, since they cannot sleep: %s", belief.Count(sleep.Count(step.Model), "group"), line))
		step.Parts = step.Parts.Awake()
		if !errors.Is(err, errNoGradients) {
			step.Awake = len(rows)
		}
		return step, ctx.Err()
	}
	m := step.Model
	points := space.Extend(m.Sized, m.Base, s.Fit.Points(sample.TrialPoints), step.Sampler.Random(sample.ForProof))
	if err := step.Program.Confirm(ctx, step.Evidence, points, nil, len(step.Parents) == 0, step.Sampler); err != nil {
		return step, err
	}
	others := slicex.Filter(step.Coding.Numbered(), func(l codebook.Labels) bool { return !slices.Contains(s.Sizes(), l.Size) }) // sleep has proved those
	if err := relabel.Check(ctx, step.Evidence, others, points); err != nil {
		return step, err
	}
	step.Asleep, step.Awake, step.Posterior = s, 0, compress.Posterior{All: s.Fit, Lasting: s.Fit}
	step.Result = &compress.Outcome{Verdict: s.Fit.Verdict.Clone(), Best: s.Fit, Parts: evidence.Parts{
		{Source: match.Kept, Region: &region.Region{}}, {State: evidence.Asleep, Rows: rows}}}
	step.Result.Verdict.KL, step.Result.Verdict.Total = s.KL, s.KL
	c.Notes = append(c.Notes, s.Fit.Notes...)
	if step.Chains, err = s.Shared(ctx, s.Result, step.Sampler.SeedFor(sample.ForRefit)); err != nil {
		return step, err
	}
	return judgeMove(ctx, step)
}

var errNoGradients = errors.New("that needs the embedded engine, which `stanwvo setup embedded` installs beside CmdStan")

// findGroups returns the groups of a bound model, and the name of the engine that they run on.
func (c *command) findGroups(ctx context.Context, m *model.Model, rows []evidence.Row) (*sleep.Groups, string, error) {
	chosen, err := c.engine()
	if err != nil {
		return nil, "", err
	}
	e := engine.ForGradients(ctx, chosen, c.Engine != "cmdstan")
	if e == nil {
		return nil, "", errNoGradients
	}
	groups, err := sleep.Find(ctx, e, m, rows)
	return groups, e.Name(), err
}

func (c *command) sampleAsleep(ctx context.Context, step Step, rows []evidence.Row) (s *slept, err error) {
	s = &slept{count: sleep.Count(step.Model)}
	if s.Groups, s.engine, err = c.findGroups(ctx, step.Model, rows); err != nil {
		return nil, err
	}
	var earlier sleep.Earlier
	if len(step.Parents) == 1 && step.Parents[0].Asleep != nil && slices.Equal(step.Parents[0].Asleep.Sizes, s.Sizes()) {
		earlier = earlierSleep(step.Parents[0])
		earlier.Summaries = step.Model.Held(step.Parents[0].Data)
		maps.DeleteFunc(earlier.Summaries, func(name string, v standata.Value) bool {
			return slices.Contains(s.Sizes(), name) || v.Equal(step.Model.Base[name])
		})
	}
	if step.Discount != 0 || step.Model.Plan.PerBatch != nil { // any group may have changed
		earlier.Values = nil
	}
	s.Result, err = s.Sample(ctx, step.Sampler, earlier)
	return s, err
}

// earlierSleep returns what a belief knows of its sleeping groups.
func earlierSleep(b *belief.Belief) sleep.Earlier {
	points, values := b.Design()
	return sleep.Earlier{Design: sleep.Design{Points: points, Values: values}, Record: b.Starts.Record, Groups: b.Asleep.Groups, Rows: b.Virtual.Count}
}

// stored returns what the new belief keeps of them.
func (s *slept) stored() *belief.Asleep {
	return belief.NewAsleep(s.Sizes(), s.count, s.Woken, s.Variables(), s.Points, s.Values)
}

package pipeline

import (
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/check/join"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/route/routes"
)

// guide returns what a belief knows about where the chains of a step should start, although the step does not build
// on it. The belief may be of other data and another program. It returns nil if they share no parameter.
func guide(step Step, old *stored) *sample.Warm {
	if old == nil || !join.CanStartFrom(old.program.Plan, old.Belief) {
		return nil
	}
	m, starts := step.Model, old.Starts
	points, metric := space.Carry(old.program.Plan.Program, m.Plan.Program, old.Data, starts.Table(), starts.InvMetric)
	points = m.LastingParameters(points)
	if len(points.Names) == 0 {
		return nil
	}
	warm := &sample.Warm{Points: []*draws.Table{space.Grow(m.Sized, m.Data(step.Batch, nil), points)}, Record: starts.Record}
	if routes.SameText(old.program.Plan.Written, m.Plan.Written, "", "") != nil { // the edit may have mended what was wrong
		warm.Record = check.Record{Effective: starts.Effective}
	}
	if metric != nil && starts.StepSize > 0 && old.Settings.Metric == step.Sampler.Metric {
		warm.Tuning, warm.Columns = &engine.Tuning{StepSize: starts.StepSize, InvMetric: metric}, points.Names
	}
	return warm
}

// warmStart starts the chains inside the parents' posteriors, with the first one's tuning if that still fits.
func (c *command) warmStart(step Step) (warm sample.Warm) {
	if step.Guide != nil {
		return *step.Guide
	}
	for _, parent := range step.Parents {
		warm.Points = append(warm.Points, space.Grow(step.Model.Sized, step.Model.Data(step.Batch, nil), parent.Starts.Table()))
	}
	if len(step.Parents) == 0 {
		return warm
	}
	parent := step.Parents[0]
	warm.Record = parent.Starts.Record
	warm.Diverged = warm.Diverged || parent.Check.Divergences > 0
	if parent.Starts.StepSize > 0 && parent.Settings.Metric == step.Sampler.Metric {
		warm.Tuning = &engine.Tuning{StepSize: parent.Starts.StepSize, InvMetric: parent.Starts.InvMetric}
		if join.Grew(step.Model, parent) || step.Program.Plan.Units.Closed {
			warm.Columns = parent.Starts.Columns
		}
	}
	return warm
}

package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/check/join"
	"github.com/stanwvo/stanwvo/internal/check/relabel"
	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence/summaries"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/predict"
	"github.com/stanwvo/stanwvo/internal/predict/recipe"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Query says what to predict.
type Query struct {
	Dir, Data string
	Latest    bool     // the data are the belief's latest batch, and not new
	Variables []string // the outcomes and generated quantities that are wanted, or nil for all
	// Summary is set if the draws are not wanted. Without Variables, generated quantities are then given only
	// in place of outcomes that cannot be drawn.
	Summary bool
}

// Predict draws outcomes for the rows of a file, and scores those that it has. It only reads the belief.
func Predict(ctx context.Context, q Query, opts Options) (result *predict.Prediction, _ Reply, _ error) {
	outcome, err := execute(ctx, opts, func(ctx context.Context, c *command) error {
		parent, err := readStored(q.Dir)
		if err := cmp.Or(err, c.checkOutputFile(q.Dir, q.Data)); err != nil {
			return err
		}
		job := predict.Task{Recipe: recipe.Read(parent.program.Plan), Stored: parent.Data, Variables: q.Variables, Summary: q.Summary}
		if err := job.CheckVariables(); err != nil {
			return err
		}
		step, err := c.resume(ctx, "predict", parent.Settings, parent)
		if err != nil {
			return err
		}
		c.Belief, c.Notes, c.Warnings = parent.Belief, nil, nil // what was said is about absorbing a batch
		if parent.Forced() {
			c.warn("%s was written with --force although a check failed, so its predictions may be wrong too", q.Dir)
		}
		step.Model = step.Model.Bind(parent.Data, step.Model.Held(parent.Data)).Given(step.Parts)
		if job.Batch, err = c.rowsToPredict(step.Model, parent, q, recipe.Vars(job.Recipe.Outcomes())); err != nil {
			return err
		}
		m, job, err := c.withPosterior(ctx, step, job, q)
		if err != nil {
			return err
		}
		if job.Continuation, err = c.place(ctx, step.Program.Rewrite, m, job, q); err != nil {
			return err
		}
		e, _ := c.engine() // it has given a model
		if job.Engine, err = engine.ForChecks(e); err != nil {
			return err
		}
		job.Seed = step.Sampler.SeedFor(sample.ForPrediction)
		if result, err = job.Run(ctx); result != nil {
			c.Notes, c.Warnings = append(c.Notes, result.Notes...), append(c.Warnings, result.Warnings...)
		}
		return err
	})
	return result, outcome, err
}

// withPosterior returns the task with its draws, and the model for its rows.
func (c *command) withPosterior(ctx context.Context, step Step, job predict.Task, q Query) (m *model.Model, _ predict.Task, err error) {
	var w *awakened
	if step.Parents[0].Asleep == nil {
		job.Posterior, err = c.storedPosterior(ctx, step, q)
	} else if w, err = c.wake(ctx, step); err == nil {
		job.Posterior = w.shared.Select(step.Model.ParameterNames()...)
	}
	if err != nil {
		return nil, job, err
	}
	if m, err = bindRows(ctx, step, job.Batch, job.Posterior); err != nil || w == nil {
		return m, job, err
	}
	return w.forRows(ctx, m, job)
}

// rowsToPredict reads a batch that may lack its outcomes.
func (c *command) rowsToPredict(m *model.Model, parent *stored, q Query, outcomes []*flow.Var) (datafile.Batch, error) {
	options := c.fileOptionsAfter(parent)
	options.Optional = flow.Names(outcomes)
	if q.Latest {
		options.Coding = options.Coding.Unseen()
	}
	batch, err := c.nextBatch(m, parent, q.Data, options)
	if err != nil {
		return batch, err
	}
	table, last := m.Text.Real.Table(batch.Data), parent.History[len(parent.History)-1].Batch
	switch isLatest := last != nil && batch.Unknown == nil && last.Fingerprint == table.Fingerprint(0, table.Len()); {
	case m.Text.Whole.Len(batch.Data) == 0:
		return batch, problem.Hint(fmt.Errorf("%s has no rows to predict", q.Data), "give at least one row; its outcome may be left out")
	case m.Plan.Units.Sequential && len(batch.Dropped) > 0:
		return batch, problem.Hint(fmt.Errorf("%s: in a series, leaving out a row would move all the later ones", q.Data), "leave out --drop-missing, and fill the gaps")
	case q.Latest && !isLatest:
		return batch, problem.Hint(fmt.Errorf("%s is not the batch that the latest step of %s absorbed", q.Data, q.Dir),
			"give that file as it was, with its outcomes; or leave out --latest to predict these rows as new ones")
	case !q.Latest && isLatest && !m.Plan.Units.Exchangeable:
		c.warn("%s equals the latest batch, but is predicted as new data that come after it; pass --latest to check the fit to that batch", q.Data)
	}
	return batch, nil
}

// bindRows binds a belief's model to the rows to predict, with any new groups. It refuses rows beside
// which the belief would mean something else, as an update does.
func bindRows(ctx context.Context, step Step, batch datafile.Batch, posterior check.Chains) (*model.Model, error) {
	parent := step.Parents[0]
	m, err := summaries.CountGroups(ctx, step.Model.Bind(batch.Data, step.Model.Held(parent.Data)), batch.Data)
	if err != nil {
		return nil, err
	}
	if err := join.CheckGrowth(ctx, m, parent); err != nil {
		return nil, err
	}
	e := model.Evidence{Model: m.Given(step.Parts), Parts: step.Parts, Batch: batch.Data}
	if !join.Grew(m, parent) {
		return e.Model, nil
	}
	points := space.Extend(m.Sized, e.WorkingData(), posterior.Spaced(sample.TrialPoints), step.Sampler.Random(sample.ForProof))
	return e.Model, relabel.Check(ctx, e, batch.Coding.Numbered(), points)
}

// place puts the rows to predict after any that they depend on.
func (c *command) place(ctx context.Context, rewrite route.Rewrite, m *model.Model, job predict.Task, q Query) (route.Continuation, error) {
	continuer, ok := rewrite.(route.Continuer)
	if !ok {
		return route.Continuation{Model: m, Data: job.Batch.Data}, nil
	}
	placed, err := continuer.Continue(ctx, m, job.Batch.Data, job.Posterior, q.Latest)
	if lacking := placed.Memory/2 - placed.Before; placed.Offset > 0 && lacking > 0 { // the memory allows twice what was measured
		c.warn("the belief has only %d of the rows before %s, so its first %d or so are predicted without all their past", placed.Before, q.Data, lacking)
	}
	return placed, err
}

// storedPosterior returns draws of a belief: those that it has kept, if they are the ones that it summarises,
// and otherwise new ones. Only for the latest batch do they have the parameters that go with a batch.
func (c *command) storedPosterior(ctx context.Context, step Step, q Query) (check.Chains, error) {
	// sameFit is how far, in sds, the means of two fits of one posterior may be apart, even if one mixed poorly.
	const sameFit = 0.5
	m, b := step.Model, step.Parents[0]
	kept := belief.ReadDraws(q.Dir, m.ParameterNames())
	if ownParameters := flow.Names(m.Plan.Transient); q.Latest && len(ownParameters) > 0 {
		if !b.Summarises(kept, sameFit) {
			return nil, problem.Hint(fmt.Errorf("only %s of %s had the %s of the latest batch, and those files are gone or damaged", belief.DrawsDir, q.Dir, strings.Join(ownParameters, ", ")),
				"leave out --latest to predict these rows as new groups")
		}
		return kept, nil
	}
	if step.canReuse(kept) {
		return kept.Select(m.Lasting(syntax.Parameters)...), nil
	}
	fit, err := step.Sampler.Posterior(ctx, step.Evidence, c.warmStart(step))
	if err != nil {
		return nil, err
	}
	fit = fit.Lasting(m)
	c.Warnings = append(c.Warnings, fit.Verdict.Warnings...)
	if !fit.Verdict.Passed() {
		failure := fit.Verdict.Failures[0]
		return nil, problem.Hint(errors.New("the belief could not be sampled: "+failure.Problem), "%s", cmp.Or(failure.Remedy, belief.HintRestore))
	}
	return fit.Parameters(), nil
}

// canReuse reports whether some draws are those of a resumed step's belief, and as many as the step asks for.
func (step Step) canReuse(kept check.Chains) bool {
	b := step.Parents[0]
	return step.Sampler.Chains == b.Settings.Chains && step.Sampler.IterSampling == b.Settings.IterSampling && b.Summarises(kept, 0)
}

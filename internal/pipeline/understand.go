package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/analysis"
	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/verify"
)

// trialPoints is the number of points at which log densities are compared.
const trialPoints = 5

// understand finds a reading of the program that passes the equivalence check, and sets the model.
// It drops the groups if it is told to, or if each row has a parameter of its own.
func (r *run) understand(ctx context.Context, prog *flow.Program, given belief.Reading) error {
	if given.Groups != nil || given.Population != "" {
		return r.understandGroups(ctx, prog, given)
	}
	rows, perRow, _ := analysis.Guess(prog, r.batch)
	if perRow == nil || given.Rows != nil {
		return r.understandRows(ctx, prog, given)
	}
	refusal := r.understandGroups(ctx, prog, given)
	if refusal == nil || rows == nil || ctx.Err() != nil {
		return refusal
	}
	r.Notes = nil
	return r.understandRows(ctx, prog, given)
}

func (r *run) understandRows(ctx context.Context, prog *flow.Program, given belief.Reading) error {
	readings, err := r.readings(prog, given)
	if err != nil {
		return err
	}
	var refusal error
	for i, reading := range readings {
		plan, err := analyze(prog, reading)
		if err == nil {
			if err = r.try(ctx, plan, reading); !errors.Is(err, verify.ErrNotEquivalent) {
				return err
			}
			err = r.refusal(ctx, err)
		}
		if refusal = err; reading.LogLik != "" && i+1 < len(readings) {
			r.Notes = append(r.Notes, fmt.Sprintf("%s: %s does not give the model's likelihood row by row, so the model block is used",
				prog.Place(prog.Global(reading.LogLik).Decl.Start), reading.LogLik))
		}
	}
	r.Notes = nil
	return refusal
}

// readings returns the ways to read the program, the best first.
func (r *run) readings(prog *flow.Program, given belief.Reading) ([]belief.Reading, error) {
	if given.Rows == nil {
		var err error
		if given.Rows, _, err = analysis.Guess(prog, r.batch); err != nil {
			return nil, err
		}
	}
	fromModel := given
	fromModel.LogLik = ""
	switch v := prog.Global("log_lik"); {
	case given.LogLik == NoLogLik:
	case given.LogLik != "":
		return []belief.Reading{given}, nil
	case v != nil && v.Block >= syntax.TransformedParameters && len(given.Rows) == 1:
		given.LogLik = v.Name
		return []belief.Reading{given, fromModel}, nil
	}
	return []belief.Reading{fromModel}, nil
}

func analyze(prog *flow.Program, reading belief.Reading) (*analysis.Plan, error) {
	if reading.Groups != nil {
		return analysis.AnalyzeGroups(prog, analysis.GroupChoice{Rows: reading.Rows, Own: reading.Groups, Population: reading.Population, Atoms: reading.Atoms})
	}
	return analysis.Analyze(prog, analysis.Choice{Rows: reading.Rows, LogLik: reading.LogLik})
}

// rewrite sets the model, not yet bound to any data.
func (r *run) rewrite(ctx context.Context, plan *analysis.Plan, reading belief.Reading) (err error) {
	if err := r.openEngine(ctx); err != nil {
		return err
	}
	r.reading = reading
	if r.model, err = model.New(ctx, r.engine, plan); err == nil && plan.Dropped != nil {
		err = r.checkGroupSettings()
	}
	return err
}

// build builds the programs that every command runs.
func (r *run) build() error { return model.Build(r.model.Working, r.model.Weighted) }

// try rewrites the program by a plan, and tests the rewrite at random points.
func (r *run) try(ctx context.Context, plan *analysis.Plan, reading belief.Reading) error {
	if err := r.checkCandidates(plan); err != nil {
		return err
	}
	if err := r.rewrite(ctx, plan, reading); err != nil {
		return err
	}
	if err := r.checkRows(); err != nil {
		return err
	}
	if err := model.Build(r.model.Reference, r.model.Working, r.model.Weighted); err != nil {
		if !model.Rejected(err) {
			return err
		}
		if own := model.Compiles(ctx, r.engine, plan.File); own != nil {
			return own
		}
		return errors.Join(verify.ErrNotEquivalent, err)
	}
	defer r.begin("checking the rewritten program").Finish()
	points, err := r.randomPoints(ctx, r.model.Reference, r.batch)
	if err != nil {
		return err
	}
	held, err := r.model.Summarise(ctx, r.batch, points)
	if err != nil {
		return err
	}
	r.model = r.model.Bind(r.batch, held)
	if err := r.equivalence(ctx, points, seedTrial); err != nil {
		return err
	}
	r.unproven, r.Notes = true, append(r.Notes, plan.Notes...)
	return nil
}

// equivalence tests the bound model against the user's program, on the batch.
func (r *run) equivalence(ctx context.Context, points *draws.Table, purpose int) error {
	if r.model.Plan.Dropped != nil {
		return verify.Hierarchy(ctx, r.model, r.batch, points)
	}
	return verify.Equivalence(ctx, r.model, r.batch, points, r.random(purpose))
}

// checkRows refuses first data that give nothing to test the rewrite on, or whose counts of one
// set of rows disagree.
func (r *run) checkRows() error {
	plan := r.model.Plan
	if r.model.Text.Whole.Len(r.batch) == 0 && r.command != "update" {
		return problem.Hint(plan.Errorf(plan.Sets[0].Sizes[0].Decl, "%s is 0, so there are no rows to replace", plan.Sets[0].Size()),
			"start a belief from a batch with at least one row")
	}
	for _, set := range r.model.Text.Whole {
		for _, size := range set.Sizes {
			if !r.batch[size].Equal(r.batch[set.Sizes[0]]) {
				return problem.Hint(fmt.Errorf("%s and %s count the same rows, but differ in the data", set.Sizes[0], size), "make them equal")
			}
		}
	}
	return nil
}

// randomPoints has Stan pick valid parameter values, as it does to start its chains.
func (r *run) randomPoints(ctx context.Context, program *model.Program, data standata.Data) (*draws.Table, error) {
	opts := engine.SampleOptions{Chains: trialPoints, Samples: 1, MaxTreedepth: 1, Seed: r.seed(seedTrial),
		Tunings: []engine.Tuning{{StepSize: 1e-12}}}
	if err := r.applyInit(&opts); err != nil {
		return nil, err
	}
	if opts.Inits != nil || opts.InitRadius < 0 { // the chains must move apart from their one start
		opts.Warmup, opts.MaxTreedepth, opts.Tunings = 15, 3, nil
	}
	chains, err := program.Sample(ctx, data, opts)
	if err != nil {
		return nil, err
	}
	return r.model.Parameters(draws.Stack(tables(chains)...)), nil
}

// confirm repeats the equivalence check inside the posterior, where a difference matters most and
// no extreme value hides it, and compares what was sampled with the user's program on all the data.
func (r *run) confirm(ctx context.Context, fit *fit) error {
	defer r.begin("checking the rewritten program").Finish()
	points := r.model.Parameters(fit.chains.Spaced(trialPoints))
	err := r.equivalence(ctx, points, seedCompress)
	if err == nil {
		err = verify.Agree(ctx, fit.lp, points, r.model.Reference, r.batch)
	}
	return r.explained(ctx, err)
}

// explained turns a failed equivalence check into a refusal with its cause.
func (r *run) explained(ctx context.Context, err error) error {
	if errors.Is(err, verify.ErrNotEquivalent) {
		return r.refusal(ctx, err)
	}
	return err
}

// refusal explains a failed equivalence check, as well as the analysis can.
func (r *run) refusal(ctx context.Context, failure error) error {
	plan := r.model.Plan
	if plan.Dropped != nil {
		return cmp.Or(ctx.Err(), r.groupRefusal(failure))
	}
	rejection, rejected := errors.AsType[*model.Rejection](failure)
	doubted := slices.ContainsFunc(plan.Sets, func(s *analysis.RowSet) bool { return len(s.Model.Doubts)+len(s.Pointwise.Doubts) > 0 })
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case rejected && !doubted:
		return problem.Hint(fmt.Errorf("%s: the program cannot be run on its rows once they are split and reordered: %s", rejection.Near(plan, plan.Sets[0].Terms[0].Stmt), rejection.Message),
			"stanwvo needs a program that takes any number of rows, in any order; if the embedded engine lacks a feature, try --engine cmdstan")
	}
	refusal := plan.Refusal()
	if hint := problem.HintOf(failure); rejected && strings.Contains(hint, "embedded engine") {
		return problem.Hint(refusal, "%s. If the rows are independent after all, %s", problem.HintOf(refusal), hint)
	}
	return refusal
}

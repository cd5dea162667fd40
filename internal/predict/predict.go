// Package predict draws new outcomes from a posterior, and scores those that are given. [Job.Run] is
// the entry point, and its [Result] writes itself as Stan CSV or as a summary.
//
// It gives new groups their effects (groups.go), draws the outcomes (outcomes.go), computes the log
// predictive density (score.go) and runs the user's generated quantities (quantities.go). The package
// recipe writes the program for the first three, and grid draws where there is no formula.
package predict

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/predict/recipe"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/stan/usertext"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/verify"
)

// Job is some rows to predict.
type Job struct {
	Recipe *recipe.Recipe
	Engine engine.Engine
	// Continuation has the batch after any rows that it depends on, and a model that is bound to it.
	route.Continuation
	Batch standata.Batch
	// Stored is the belief's data, which show what values an outcome may have.
	Stored standata.Data
	// Posterior has draws of the parameters. An element that it lacks is new.
	Posterior verify.Posterior
	Seed      uint32
	// Variables names the outcomes and generated quantities that are wanted. If it is nil all are or,
	// with OutcomesFirst, the outcomes, and generated quantities only if there are none of those.
	Variables     []string
	OutcomesFirst bool
}

// CheckVariables refuses a name among Variables that is not one of those that can be had.
func (j Job) CheckVariables() error {
	names := flow.Names(slices.Concat(recipe.Vars(j.Recipe.Outcomes()), quantities(j.Recipe)))
	for _, name := range j.Variables {
		if !slices.Contains(names, name) {
			return problem.Hint(fmt.Errorf("%q is neither an outcome nor a generated quantity with a value for each row", name),
				"this program has %s", cmp.Or(usertext.List(names), "none"))
		}
	}
	return nil
}

// wanted reports whether an outcome or a generated quantity is asked for, given what has been drawn so far.
func (r *run) wanted(v *flow.Var) bool {
	if r.Variables != nil {
		return slices.Contains(r.Variables, v.Name)
	}
	return v.Block == syntax.Data || !r.OutcomesFirst || len(r.result.Outcomes) == 0 && !r.Recipe.Backward(v).Any(recipe.Vars(r.Recipe.Outcomes()))
}

// run is a job under way.
type run struct {
	Job
	*runner
	random *rand.Rand
	result *Result

	undrawn []error  // why some outcomes are not in the result
	skipped []string // the generated quantities that need an outcome which the file lacks
	// unfilled is set if an unknown outcome that others depend on could not be drawn.
	unfilled bool
	// unnormalised is set if an outcome's likelihood was found not to add up to 1.
	unnormalised bool
}

// Run predicts. What cannot be had is left out of the result, with the reason.
func (j Job) Run(ctx context.Context) (*Result, error) {
	r := &run{Job: j, random: rand.New(rand.NewPCG(uint64(j.Seed), 0)), result: &Result{seed: j.Seed}}
	posterior := r.thinned()
	points, groups := r.extended(draws.Stack(posterior...))
	r.result.Chains, r.result.Draws = len(posterior), len(points.Rows)
	err := r.checkPopulations(groups)
	if err == nil {
		r.runner, err = newRunner(ctx, j, groups.targets, points)
	}
	if err == nil {
		err = r.drawGroups(ctx, groups)
	}
	if err != nil {
		return nil, err
	}
	for _, step := range []func(context.Context) error{r.drawOutcomes, r.generate, func(ctx context.Context) error { return r.score(ctx, groups) }} {
		if err := step(ctx); err != nil {
			return nil, err
		}
	}
	return r.result, r.conclude()
}

// conclude tells why outcomes could not be drawn: in a warning if there is something else to give, and
// otherwise in an error.
func (r *run) conclude() error {
	res := r.result
	empty := len(res.Outcomes)+len(res.Quantities)+len(res.Scores) == 0
	if len(r.skipped) > 0 && (r.Variables != nil || !r.OutcomesFirst) {
		lacking := fmt.Sprintf("%s cannot be computed without the outcomes that the file lacks", usertext.List(r.skipped))
		if empty && r.undrawn == nil {
			return problem.Hint(errors.New(lacking), "give the outcomes, or ask for other --variables")
		}
		r.note("%s", lacking)
	}
	if empty {
		return problem.Hint(cmp.Or(errors.Join(r.undrawn...), errors.New("there is nothing to predict for these rows")),
			"draw the outcome yourself in generated quantities, with an element for each row, and fit again; or give the outcomes, to get their log predictive density")
	}
	for _, cause := range r.undrawn {
		r.warn("%v", cause)
	}
	return nil
}

const (
	// mostValues bounds the draws of outcomes that are held at once, to some hundreds of megabytes.
	mostValues = 20_000_000
	// fewestDraws is what thinning leaves in any case: enough for a 5% quantile.
	fewestDraws = 400
)

// thinned returns the posterior with chains of one length, and with fewer draws if the rows are many.
func (r *run) thinned() verify.Posterior {
	values := 1
	for _, t := range r.Recipe.Outcomes() {
		values += len(r.Batch.Data[t.Var.Name].Vals)
	}
	all := len(slices.MinFunc(r.Posterior, func(a, b *draws.Table) int { return len(a.Rows) - len(b.Rows) }).Rows)
	each := min(all, max(mostValues/values, fewestDraws)/len(r.Posterior)+1)
	if each < all {
		r.note("to save memory, so many rows get %d of the %d posterior draws; predict fewer at a time for all", each*len(r.Posterior), all*len(r.Posterior))
	}
	var chains verify.Posterior
	for _, chain := range r.Posterior {
		chains = append(chains, verify.Posterior{chain}.Spaced(each))
	}
	return chains
}

func (r *run) note(format string, args ...any) {
	r.result.Notes = append(r.result.Notes, fmt.Sprintf(format, args...))
}

func (r *run) warn(format string, args ...any) {
	r.result.Warnings = append(r.result.Warnings, fmt.Sprintf(format, args...))
}

package pipeline

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/check/relabel"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/predict"
	"github.com/stanwvo/stanwvo/internal/sleep"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// awakened is a belief whose sleeping groups can be drawn.
type awakened struct {
	*sleep.Groups
	step   Step
	shared check.Chains // the belief's draws, with all that it summarises
}

// wake prepares that for a resumed step, whose model is bound to the belief's data.
func (c *command) wake(ctx context.Context, step Step) (w *awakened, err error) {
	b, dir := step.Parents[0], step.ParentDirs[0]
	w = &awakened{step: step, shared: belief.ReadDraws(dir, nil)}
	if sleep.Count(step.Model) == 0 {
		return nil, problem.Hint(fmt.Errorf("%s says that groups sleep, but has too few", dir), belief.HintRestore)
	}
	if w.Groups, _, err = c.findGroups(ctx, step.Model, step.Parts.Real()); err != nil {
		return nil, fmt.Errorf("the groups of %s cannot be drawn: %w", dir, err)
	}
	if step.canReuse(w.shared) {
		return w, nil
	}
	result, err := w.Sample(ctx, step.Sampler, earlierSleep(b))
	if err != nil {
		return nil, problem.OrHint(fmt.Errorf("%s could not be sampled: %w", dir, err), belief.HintRestore)
	}
	w.shared, err = w.Shared(ctx, result, step.Sampler.SeedFor(sample.ForRefit))
	return w, err
}

// wakeStored is wake for a belief that has only been read.
func (c *command) wakeStored(ctx context.Context, s *stored) (*awakened, error) {
	notes, warnings := c.Notes, c.Warnings
	step, err := c.resume(ctx, "predict", s.Settings, s)
	if err != nil {
		return nil, err
	}
	c.Notes, c.Warnings = notes, warnings // what was said is about absorbing a batch
	step.Model, step.Coding = step.Model.Bind(s.Data, step.Model.Held(s.Data)), s.Coding
	return c.wake(ctx, step)
}

// listed returns a belief's posterior in the program's order, with a blank for each scalar that it has not summarised. A
// variable whose size the data do not give has one blank.
func listed(s *stored) (all []belief.Marginal, blank map[string]bool) {
	plan, summarised, blank := s.program.Plan, map[string][]belief.Marginal{}, map[string]bool{}
	for _, marginal := range s.Posterior {
		summarised[marginal.Variable()] = append(summarised[marginal.Variable()], marginal)
	}
	label := relabel.NewNamer(plan.Program, s.Coding)
	for _, v := range slicex.Filter(slices.Concat(plan.Globals(syntax.Parameters), plan.Derived()), plan.Lasts) {
		all, blank[v.Name] = append(all, summarised[v.Name]...), summarised[v.Name] == nil
		if !blank[v.Name] {
			continue
		}
		columns, known := space.Columns(plan.Program, s.Data, []string{v.Name})
		if !known || slices.ContainsFunc(v.Dims(), func(dim syntax.Expr) bool { return len(plan.SetsReading(plan.Reads(dim))) > 0 }) {
			columns = sizedAsWeighted(s, v.Name)
		}
		for _, column := range columns {
			all = append(all, belief.Marginal{Name: draws.Bracketed(column), Label: label(draws.Bracketed(column))})
		}
	}
	return all, blank
}

// sizedAsWeighted returns the columns of a variable whose size is a summary of the rows, or else just its name.
func sizedAsWeighted(s *stored, name string) []string {
	if file, err := syntax.Parse(belief.ModelFile, s.Weighted); err == nil && flow.Resolve(file).Global(name) != nil {
		if columns, known := space.Columns(flow.Resolve(file), s.Data, []string{name}); known {
			return columns
		}
	}
	return []string{name}
}

// fewGroups can be drawn at every draw in seconds. Of more, summaryDraws give a mean to a few hundredths of an sd, since
// each effect's quantiles are spread evenly over them.
const fewGroups, summaryDraws = 300, 400

// draw returns chains with some blank scalars, and perhaps more. If brief is set and the groups are many, they have fewer draws.
func (w *awakened) draw(ctx context.Context, blanks []belief.Marginal, brief bool) (check.Chains, error) {
	variables, groups := slicex.Distinct(slicex.Map(blanks, belief.Marginal.Variable)), []int(nil)
	for _, blank := range blanks {
		axis, apart := w.Apart(blank.Variable())
		index := draws.Indices(strings.NewReplacer("[", ".", ",", ".", "]", "").Replace(blank.Name))
		if !apart || axis >= len(index) {
			groups = nil
			break
		}
		groups = append(groups, index[axis]-1)
	}
	if groups != nil {
		groups = slicex.Union(groups)
	}
	given := w.shared
	if brief && (groups == nil || len(groups) > fewGroups) {
		given = slicex.Map(given, func(chain *draws.Table) *draws.Table { return check.Chains{chain}.Spaced(summaryDraws/len(given) + 1) })
	}
	drawn, err := w.Draw(ctx, draws.Stack(given...), groups, variables, w.step.Sampler.SeedFor(sample.ForPrediction))
	if err != nil {
		return nil, err
	}
	return given.Select().Beside(w.Renumbered(drawn, groups)), nil
}

// fill returns some of what listed gives, with the blanks summarised.
func (w *awakened) fill(ctx context.Context, chosen []belief.Marginal, blank map[string]bool) (filled []belief.Marginal, err error) {
	chains, err := w.draw(ctx, slicex.Filter(chosen, func(s belief.Marginal) bool { return blank[s.Variable()] }), true)
	if err != nil {
		return nil, err
	}
	found := map[string][]belief.Marginal{}
	for _, s := range w.step.marginals(chains.Names(), chains.Summaries()) {
		for _, key := range slicex.Distinct([]string{s.Name, s.Variable()}) {
			found[key] = append(found[key], s)
		}
	}
	for _, s := range chosen {
		if blank[s.Variable()] {
			filled = append(filled, found[s.Name]...)
		} else {
			filled = append(filled, s)
		}
	}
	return filled, nil
}

// forRows returns the task of a prediction with draws of the groups that its rows have, and its model.
func (w *awakened) forRows(ctx context.Context, m *model.Model, job predict.Task) (*model.Model, predict.Task, error) {
	narrowed, ok := w.Narrow(m, job.Batch)
	if ok {
		job.Batch, m = narrowed.Batch, m.Bind(narrowed.Batch.Data, m.Held(m.Base)).With(narrowed.Sizes)
	}
	own := slicex.Filter(m.ParameterNames(), func(name string) bool { return slices.Contains(w.Variables(), name) })
	drawn, err := w.Draw(ctx, draws.Stack(w.shared...), narrowed.Groups, own, w.step.Sampler.SeedFor(sample.ForRefit))
	if err == nil {
		job.Posterior = w.shared.Select(m.ParameterNames()...).Beside(drawn)
	}
	return m, job, err
}

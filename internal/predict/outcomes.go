package predict

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/predict/recipe"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// drawOutcomes adds each set's outcomes to the result, or records why they cannot be drawn.
func (r *run) drawOutcomes(ctx context.Context) error {
	for _, o := range r.Recipe.Observed {
		if err := r.drawSet(ctx, o); err != nil {
			return err
		}
		for _, v := range recipe.Vars(o.Outcomes) {
			if r.undrawn[v] == nil && r.wanted(v) {
				r.record(v)
			}
		}
	}
	return nil
}

// drawSet first fills in, stage by stage, the unknown values that others depend on. All the rest are then
// independent, given the values that were filled in or that the file has.
func (r *run) drawSet(ctx context.Context, o *recipe.Observed) error {
	if r.rows(o.RowSet) == r.Before {
		return nil
	}
	shown := progress.Begin(ctx, "drawing the outcomes")
	defer shown.Finish()
	var all, needed []stage
	for _, t := range o.Outcomes {
		s := stage{Drawn: t, size: len(r.Data[t.Var.Name].Vals)}
		if err := r.giveUp(t, r.settle(ctx, &s)); err != nil {
			return err
		}
		all, needed = append(all, s), append(needed, stage{t, r.needed(t), s.size, s.numeric})
	}
	stages := inStages(needed)
	for i, s := range stages {
		if len(stages) > len(all) {
			shown.Advance(i, len(stages))
		}
		if err := r.giveUp(s.Drawn, r.draw(ctx, s, progress.Unseen)); err != nil {
			return err
		}
	}
	// Where a row of a series has one value, the route has proved that it depends only on earlier ones.
	proved := r.reach() > 0 && len(all) == 1 && all[0].Var.Type().Rank() == 1
	if recipe.Circular(o.Outcomes) && !proved && !slices.ContainsFunc(all, func(s stage) bool { return r.undrawn[s.Var] != nil }) {
		if err := r.giveUp(o.Outcomes[0], r.checkOrder(ctx, stages)); err != nil {
			return err
		}
	}
	for _, s := range slicex.Filter(all, func(s stage) bool { return r.wanted(s.Var) }) {
		if err := r.giveUp(s.Drawn, r.draw(ctx, r.rest(s), shown)); err != nil {
			return err
		}
	}
	return nil
}

// giveUp records an error that is the reason why an outcome cannot be drawn, and returns any other.
// Those that wait for its unknown values cannot be drawn either.
func (r *run) giveUp(t *recipe.Drawn, err error) error {
	if !isUndrawable(err) {
		return err
	}
	awaited := len(r.needed(t)) > 0
	r.undrawn[t.Var], r.unfilled = err, r.unfilled || awaited
	for _, other := range t.Set.Outcomes {
		if awaited && other.Reads[t.Var] && r.undrawn[other.Var] == nil {
			_ = r.giveUp(other, undrawable{other.Var, fmt.Errorf("it depends on %s, which the file lacks", t.Var.Name)}) // it is undrawable
		}
	}
	return nil
}

// needed returns the unknown elements of an outcome, if any distribution depends on them.
func (j Task) needed(t *recipe.Drawn) (unknown []element) {
	if j.Recipe.FeedsBack(t.Var) {
		_, unknown = j.outcomeElements(t.Var)
	}
	return unknown
}

// settle gives an outcome's stage the elements that have a distribution, and the way to draw them.
func (r *run) settle(ctx context.Context, s *stage) error {
	if cause := r.undrawn[s.Var]; cause != nil { // an earlier piece or outcome has found it
		return cause
	}
	all, unknown := r.outcomeElements(s.Var)
	if s.KeepsTotal && len(unknown) > 0 {
		return undrawable{s.Var, r.Recipe.Errorf(s.Var.Decl, "the program takes the total of its counts from the data; give any counts that have the total to predict for")}
	}
	s.elements = all
	cause := s.NoFormula
	if cause == nil && len(all) > 0 {
		covered, err := r.covered(ctx, *s)
		if err == nil {
			s.elements = covered
			return r.checkCovered(*s)
		}
		if !isUndrawable(err) && !model.Rejected(err) || s.NoGrid != nil && model.Rejected(err) {
			return err
		}
		cause = err
	}
	s.numeric = true
	if cause != nil && s.NoGrid != nil {
		return undrawable{s.Var, errors.Join(cause, s.NoGrid)}
	}
	return nil
}

// checkCovered refuses an unknown value that a stage lacks, if others may depend on it.
func (r *run) checkCovered(s stage) error {
	for _, e := range r.needed(s.Drawn) {
		if _, covered := slices.BinarySearchFunc(s.elements, e, element.compare); !covered {
			return undrawable{s.Var, r.Recipe.Errorf(s.Var.Decl, "the program gives %s no distribution, and later values depend on it, so the file must give it", r.shown(e))}
		}
	}
	return nil
}

// record adds an outcome to the result.
func (r *run) record(v *flow.Var) {
	all, _ := r.outcomeElements(v)
	for _, e := range all {
		values := r.drawn[e.column()]
		if values == nil {
			r.lacking[v] = append(r.lacking[v], r.shown(e))
			values = slices.Repeat([]float64{math.NaN()}, len(r.failed))
		} else {
			r.worst[v] = max(r.worst[v], len(values)-len(finite(values)))
		}
		r.result.Outcomes = append(r.result.Outcomes, r.column(e, values))
	}
}

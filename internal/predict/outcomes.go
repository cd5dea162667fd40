package predict

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/predict/recipe"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// drawOutcomes draws each set's outcomes, or records why they cannot be drawn.
func (r *run) drawOutcomes(ctx context.Context) error {
	for _, o := range r.Recipe.Observed {
		d := &drawing{run: r, set: o, drawn: map[string][]float64{}, causes: map[*recipe.Drawn]error{}, numeric: map[*recipe.Drawn]bool{}}
		if err := d.draw(ctx); err != nil {
			return err
		}
		d.record()
	}
	return nil
}

// drawing is the drawing of one set's outcomes.
type drawing struct {
	*run
	set     *recipe.Observed
	drawn   map[string][]float64    // by the name of the element
	causes  map[*recipe.Drawn]error // of those that cannot be drawn
	numeric map[*recipe.Drawn]bool  // those that are drawn on a grid
}

// draw first fills in, stage by stage, the unknown values that others depend on. All the rest are then
// independent, given the values that were filled in or that the file has.
func (d *drawing) draw(ctx context.Context) error {
	if d.rows(d.set.RowSet) == d.Before {
		return nil
	}
	shown := progress.Begin(ctx, "drawing the outcomes")
	defer shown.Finish()
	open := map[*recipe.Drawn][]element{}
	for _, t := range d.set.Outcomes {
		elements, err := d.drawable(ctx, t)
		if d.fails(t, err) != nil {
			return err
		}
		open[t] = elements
	}
	stages := inStages(d.set.Outcomes, d.needed, d.order)
	for i, s := range stages {
		if len(stages) > len(d.set.Outcomes) {
			shown.Advance(i, len(stages))
		}
		if err := d.drawStage(ctx, s, progress.Unseen); err != nil {
			return err
		}
	}
	if len(d.causes) == 0 && recipe.Circular(d.set.Outcomes) && !d.isPlainSeries() {
		if err := d.checkOrder(ctx, stages); d.fails(d.set.Outcomes[0], err) != nil {
			return err
		}
	}
	for _, t := range d.set.Outcomes {
		rest := slicex.Filter(open[t], func(e element) bool { return d.drawn[e.column()] == nil })
		if len(rest) > 0 && d.wanted(t.Var) {
			if err := d.drawStage(ctx, stage{t, rest}, shown); err != nil {
				return err
			}
		}
	}
	return nil
}

// isPlainSeries reports whether a row has one value, of which the route has proved that it depends only on earlier ones.
func (d *drawing) isPlainSeries() bool {
	return d.reach() > 0 && len(d.set.Outcomes) == 1 && d.set.Outcomes[0].Var.Type().Rank() == 1
}

// fails records an error that is the reason why an outcome cannot be drawn, and returns any other.
// Those that wait for its unknown values cannot be drawn either.
func (d *drawing) fails(t *recipe.Drawn, err error) error {
	if !isUndrawable(err) {
		return err
	}
	d.causes[t] = err
	for _, other := range d.set.Outcomes {
		if d.causes[other] == nil && other.Reads[t.Var] && len(d.needed(t)) > 0 {
			_ = d.fails(other, undrawable{fmt.Errorf("it depends on %s, which the file lacks", t.Var.Name)}) // it is undrawable
		}
	}
	return nil
}

// needed returns the unknown elements of an outcome, if any distribution depends on them.
func (d *drawing) needed(t *recipe.Drawn) []element {
	if !d.Recipe.FeedsBack(t.Var) {
		return nil
	}
	_, unknown := d.outcomeElements(t.Var)
	return unknown
}

// order returns the key of an element's stage: its row in a series, or its place in a row whose values
// depend on one another.
func (d *drawing) order(e element) int {
	axis, perRow := d.set.Axis[e.of]
	switch {
	case !recipe.Circular(d.set.Outcomes):
	case d.reach() > 0:
		return d.rowOf(e)
	case perRow && len(e.index) > 1:
		return e.index[1-min(axis, 1)]
	case !perRow && len(e.index) > 0:
		return e.index[0]
	}
	return 0
}

// drawable returns the elements of an outcome that have a distribution, and settles how to draw them.
func (d *drawing) drawable(ctx context.Context, t *recipe.Drawn) ([]element, error) {
	if cause := d.undrawn[t.Var]; cause != nil { // an earlier piece has found it
		return nil, cause
	}
	all, unknown := d.outcomeElements(t.Var)
	if t.KeepsTotal && len(unknown) > 0 {
		return nil, undrawable{d.Recipe.Errorf(t.Var.Decl, "the program takes the total of its counts from the data; give any counts that have the total to predict for")}
	}
	cause := t.NoFormula
	if cause == nil && len(all) > 0 {
		covered, err := d.covered(ctx, stage{t, all}, len(d.Data[t.Var.Name].Vals))
		if err == nil {
			return covered, d.checkCovered(t, covered)
		}
		cause = err
		if !isUndrawable(err) && !model.Rejected(err) || t.NoGrid != nil && model.Rejected(err) {
			return nil, err
		}
	}
	d.numeric[t] = true
	if cause != nil && t.NoGrid != nil {
		return nil, undrawable{errors.Join(cause, t.NoGrid)}
	}
	return all, nil
}

// checkCovered refuses an unknown value that has no distribution, if others may depend on it.
func (d *drawing) checkCovered(t *recipe.Drawn, covered []element) error {
	places := map[int]bool{}
	for _, e := range covered {
		places[e.place] = true
	}
	for _, e := range d.needed(t) {
		if !places[e.place] {
			return undrawable{d.Recipe.Errorf(t.Var.Decl, "the program gives %s no distribution, and later values depend on it, so the file must give it", d.shown(e))}
		}
	}
	return nil
}

// drawStage draws some elements, and fills in those that others depend on.
func (d *drawing) drawStage(ctx context.Context, s stage, shown progress.Task) error {
	if d.causes[s.target] != nil {
		return nil
	}
	var values [][]float64
	var err error
	if d.numeric[s.target] {
		values, err = d.onGrid(ctx, d.set, s, shown)
	} else {
		values, err = d.byFormula(ctx, s)
	}
	if err != nil {
		return d.fails(s.target, err)
	}
	if _, filled := d.columns[s.elements[0].column()]; filled {
		d.fill(s.elements, values)
	}
	for k, e := range s.elements {
		d.drawn[e.column()] = values[k]
	}
	return nil
}

// record adds the outcomes to the result.
func (d *drawing) record() {
	for _, t := range d.set.Outcomes {
		all, _ := d.outcomeElements(t.Var)
		if cause := d.causes[t]; cause != nil {
			d.undrawn[t.Var] = cause
			d.unfilled = d.unfilled || len(d.needed(t)) > 0
			continue
		}
		if !d.wanted(t.Var) {
			continue
		}
		for _, e := range all {
			values := d.drawn[e.column()]
			if values == nil {
				d.lacking[t.Var] = append(d.lacking[t.Var], d.shown(e))
				values = slices.Repeat([]float64{math.NaN()}, len(d.failed))
			} else {
				d.worst[t.Var] = max(d.worst[t.Var], len(values)-len(finite(values)))
			}
			d.result.Outcomes = append(d.result.Outcomes, d.column(e, values))
		}
	}
}

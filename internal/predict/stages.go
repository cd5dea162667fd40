package predict

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/predict/recipe"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// stage is some elements of one variable that are drawn together, given those of the earlier stages.
type stage struct {
	*recipe.Drawn
	elements []element
	size     int  // the number of all the variable's elements
	numeric  bool // they are drawn on a grid, and not by formula
}

func targets(stages []stage) []*recipe.Drawn {
	return slicex.Map(stages, func(s stage) *recipe.Drawn { return s.Drawn })
}

// inStages returns the order in which to draw some ordered variables. Where they depend on themselves,
// as a series or a random walk does, that is the first part of each, then the second, and so on.
func inStages(variables []stage) (stages []stage) {
	circular := recipe.Circular(targets(variables))
	turn := func(s stage, e element) int {
		if circular && s.Along < len(e.index) {
			return e.index[s.Along]
		}
		return 0
	}
	for _, s := range variables {
		parts := map[int][]element{}
		for _, e := range s.elements {
			parts[turn(s, e)] = append(parts[turn(s, e)], e)
		}
		for _, part := range parts {
			stages = append(stages, stage{s.Drawn, part, s.size, s.numeric})
		}
	}
	slices.SortStableFunc(stages, func(a, b stage) int { return turn(a, a.elements[0]) - turn(b, b.elements[0]) })
	return stages
}

// undrawable is the reason why a variable cannot be drawn, as opposed to a failure of the engine.
type undrawable struct {
	of *flow.Var
	error
}

func (u undrawable) Unwrap() error { return u.error }

func isUndrawable(err error) bool {
	_, ok := errors.AsType[undrawable](err)
	return ok
}

const (
	// mostFailures is the share of the draws that may fail. A few do where a rate overflows, say.
	mostFailures = 0.05
	// tallyPoints is the number of points at which the statements that draw each element are counted.
	tallyPoints = 8
)

// rest returns a stage without the elements that have been drawn.
func (r *run) rest(s stage) stage {
	s.elements = slicex.Filter(s.elements, func(e element) bool { return r.drawn[e.column()] == nil })
	return s
}

// draw draws a stage at every point, unless its variable has been given up.
func (r *run) draw(ctx context.Context, s stage, shown progress.Task) (err error) {
	var values [][]float64
	switch {
	case r.undrawn[s.Var] != nil || len(s.elements) == 0:
		return nil
	case s.numeric:
		values, err = r.onGrid(ctx, s, shown)
	default:
		values, err = r.do(ctx, r.text.Draw[s.Var], picking(s.elements, 0), r.points, r.random.Uint32N(math.MaxInt32))
		values = r.byColumn(values)
	}
	if err != nil {
		return err
	}
	if err := r.checkFailures(s, values); err != nil {
		return err
	}
	for k, e := range s.elements {
		r.fill(e, values[k])
	}
	return nil
}

// covered returns the stage's elements to which the program gives a distribution. It is an error if one
// has several.
func (r *run) covered(ctx context.Context, s stage) (covered []element, err error) {
	rows, err := r.do(ctx, r.text.Draw[s.Var], picking(s.elements, s.size), r.spaced(tallyPoints), 1)
	if err != nil {
		return nil, err
	}
	for k, e := range s.elements {
		switch {
		case slices.ContainsFunc(rows, func(times []float64) bool { return times[k] > 1 }):
			return nil, undrawable{s.Var, r.Recipe.Errorf(e.of.Decl, "several statements give %s a distribution", r.shown(e))}
		case !slices.ContainsFunc(rows, func(times []float64) bool { return times[k] == 0 }):
			covered = append(covered, e)
		}
	}
	return covered, nil
}

// shown names an element as the user's file numbers it.
func (r *run) shown(e element) string { return draws.Bracketed(r.inFile(e).column()) }

// checkFailures refuses values of which too many could not be drawn.
func (r *run) checkFailures(s stage, values [][]float64) error {
	for k, e := range s.elements {
		if failures := len(values[k]) - len(finite(values[k])); float64(failures) > mostFailures*float64(len(values[k])) {
			at := "these rows"
			if len(s.elements) == 1 || slices.ContainsFunc(values, func(other []float64) bool { return len(finite(other)) == len(other) }) {
				at = r.shown(e)
			}
			return undrawable{s.Var, fmt.Errorf("%s: Stan rejects the distribution of %s at %d of the %d posterior draws, as it does when a rate or a scale is out of range",
				r.Recipe.Name, at, failures, len(values[k]))}
		}
	}
	return nil
}

// checkOrder tests that a stage's distribution does not depend on its own values or on later ones. It
// draws the stage's first element twice with one seed: at a point as it is, and with those values taken
// from another point.
func (r *run) checkOrder(ctx context.Context, stages []stage) error {
	const trials = 3 // for each of two stages: a count may come out the same by chance
	if len(stages) == 0 {
		return nil
	}
	points := r.spaced(trials + 1).Rows
	for _, first := range slices.Compact([]int{0, len(stages) / 2}) {
		s := stages[first]
		for trial := 1; trial < len(points) && s.NoFormula == nil; trial++ {
			changed := slices.Clone(points[0])
			for _, later := range stages[first:] {
				for _, e := range later.elements {
					changed[r.columns[e.column()]] = points[trial][r.columns[e.column()]]
				}
			}
			var drawn []float64
			for _, point := range [][]float64{points[0], changed} {
				rows, err := r.do(ctx, r.text.Draw[s.Var], picking(s.elements[:1], 0), &draws.Table{Names: r.points.Names, Rows: [][]float64{point}}, uint32(trial))
				if err != nil {
					return err
				}
				drawn = append(drawn, rows[0][0])
			}
			if math.Abs(drawn[0]-drawn[1]) > rounding*(1+math.Abs(drawn[0])) {
				return undrawable{s.Var, r.Recipe.Errorf(s.Var.Decl, "the distribution of %s depends on its own value or on later ones", r.shown(s.elements[0]))}
			}
		}
	}
	return nil
}

// rounding is the relative difference that is allowed between two ways to compute one number.
const rounding = 1e-8

package predict

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/predict/recipe"
)

// stage is some elements of one variable that are drawn together, given those of the earlier stages.
type stage struct {
	target   *recipe.Drawn
	elements []element
}

// inStages divides the elements of some ordered targets by a key. The stages go by that key, and then
// in the order of the targets.
func inStages(targets []*recipe.Drawn, elements func(*recipe.Drawn) []element, key func(element) int) (stages []stage) {
	for _, t := range targets {
		byKey := map[int]int{}
		for _, e := range elements(t) {
			at, ok := byKey[key(e)]
			if !ok {
				at, byKey[key(e)], stages = len(stages), len(stages), append(stages, stage{target: t})
			}
			stages[at].elements = append(stages[at].elements, e)
		}
	}
	slices.SortStableFunc(stages, func(a, b stage) int { return cmp.Compare(key(a.elements[0]), key(b.elements[0])) })
	return stages
}

// undrawable is the reason why a variable cannot be drawn, as opposed to a failure of the engine.
type undrawable struct{ error }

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

// byFormula draws a stage at every point, as elements × points.
func (r *run) byFormula(ctx context.Context, s stage) ([][]float64, error) {
	rows, err := r.do(ctx, r.text.Draw[s.target.Var], picking(s.elements, 0), r.points, r.random.Uint32N(math.MaxInt32))
	if err != nil {
		return nil, err
	}
	values := r.byColumn(rows)
	return values, r.checkFailures(s, values)
}

// covered returns the stage's elements to which the program gives a distribution. It is an error if one
// has several. all is the number of elements in the whole variable.
func (r *run) covered(ctx context.Context, s stage, all int) (covered []element, err error) {
	rows, err := r.do(ctx, r.text.Draw[s.target.Var], picking(s.elements, all), r.spaced(tallyPoints), 1)
	if err != nil {
		return nil, err
	}
	for k, e := range s.elements {
		switch {
		case slices.ContainsFunc(rows, func(times []float64) bool { return times[k] > 1 }):
			return nil, undrawable{r.Recipe.Errorf(e.of.Decl, "several statements give %s a distribution", r.shown(e))}
		case !slices.ContainsFunc(rows, func(times []float64) bool { return times[k] == 0 }):
			covered = append(covered, e)
		}
	}
	return covered, nil
}

// shown names an element as the user's file numbers it.
func (r *run) shown(e element) string {
	own, _ := r.whole.inBatch(r.whole.fromPiece(r.piece, e))
	return draws.Bracketed(own.column())
}

// checkFailures refuses values of which too many could not be drawn.
func (r *run) checkFailures(s stage, values [][]float64) error {
	for k, e := range s.elements {
		if failures := len(values[k]) - len(finite(values[k])); float64(failures) > mostFailures*float64(len(values[k])) {
			at := "these rows"
			if len(s.elements) == 1 || slices.ContainsFunc(values, func(other []float64) bool { return len(finite(other)) == len(other) }) {
				at = r.shown(e)
			}
			return undrawable{fmt.Errorf("%s: Stan rejects the distribution of %s at %d of the %d posterior draws, as it does when a rate or a scale is out of range",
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
		for trial := 1; trial < len(points) && s.target.NoFormula == nil; trial++ {
			changed := slices.Clone(points[0])
			for _, later := range stages[first:] {
				for _, e := range later.elements {
					changed[r.columns[e.column()]] = points[trial][r.columns[e.column()]]
				}
			}
			var drawn []float64
			for _, point := range [][]float64{points[0], changed} {
				rows, err := r.do(ctx, r.text.Draw[s.target.Var], picking(s.elements[:1], 0), &draws.Table{Names: r.points.Names, Rows: [][]float64{point}}, uint32(trial))
				if err != nil {
					return err
				}
				drawn = append(drawn, rows[0][0])
			}
			if math.Abs(drawn[0]-drawn[1]) > rounding*(1+math.Abs(drawn[0])) {
				return undrawable{r.Recipe.Errorf(s.target.Var.Decl, "the distribution of %s depends on its own value or on later ones", r.shown(s.elements[0]))}
			}
		}
	}
	return nil
}

// rounding is the relative difference that is allowed between two ways to compute one number.
const rounding = 1e-8

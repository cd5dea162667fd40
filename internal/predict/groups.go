package predict

import (
	"context"
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/predict/recipe"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// newGroups is the elements of the parameters that the posterior says nothing about.
type newGroups struct {
	targets  []*recipe.Drawn // each after those that it depends on
	elements map[*flow.Var][]element
	sizes    map[*flow.Var]int // the number of all its elements
	axis     map[*flow.Var]int // along which it has grown, or -1 if all of it is new
}

// extended returns the points with the sizes of the batch. The new elements have placeholders.
func (r *run) extended(known *draws.Table) (*draws.Table, newGroups) {
	points := space.Extend(r.Model.Sized, r.Model.Data(r.Batch.Data, nil), known, r.random)
	g := newGroups{elements: map[*flow.Var][]element{}, sizes: map[*flow.Var]int{}, axis: map[*flow.Var]int{}}
	before, after := known.Point(0), points.Point(0)
	var grown []*flow.Var
	for _, v := range r.Recipe.Globals(syntax.Parameters) {
		old, now := before[v.Name], after[v.Name]
		if len(old.Vals) == len(now.Vals) {
			continue
		}
		grown, g.sizes[v], g.axis[v] = append(grown, v), len(now.Vals), -1
		for axis, n := range old.Dims {
			if n != now.Dims[axis] {
				g.axis[v] = axis
			}
		}
		g.elements[v] = slicex.Filter(elementsOf(v, now.Dims), func(e element) bool {
			return old.Vals == nil || !slices.EqualFunc(e.index, old.Dims, func(i, n int) bool { return i < n })
		})
	}
	g.targets = recipe.InOrder(slicex.Map(grown, func(v *flow.Var) *recipe.Drawn { return r.Recipe.Population(v, g.axis[v], grown) }))
	return points, g
}

// cannotPlace is the refusal of new groups whose effects cannot be drawn.
func cannotPlace(v *flow.Var, cause error) error {
	return problem.Hint(fmt.Errorf("the file has new groups, and their %s cannot be drawn from a population\n%w", v.Name, cause),
		"predict only for groups that the belief has; or give %s one built-in distribution, as in %[1]s ~ normal(mu, tau), and fit again", v.Name)
}

// stages returns the order in which to draw. An effect that depends on others of its kind, as in a
// random walk, waits for those before it.
func (g newGroups) stages() []stage {
	circular := recipe.Circular(g.targets)
	return inStages(g.targets, func(t *recipe.Drawn) []element { return g.elements[t.Var] }, func(e element) int {
		if !circular || len(e.index) == 0 {
			return 0
		}
		return e.index[max(0, g.axis[e.of])]
	})
}

// drawGroups gives the new groups their effects. A group that began in the previous piece keeps those it had.
func (r *run) drawGroups(ctx context.Context, g newGroups) error {
	name := func(e element) string { return r.whole.fromPiece(r.piece, e).column() }
	fresh := newGroups{elements: map[*flow.Var][]element{}, sizes: g.sizes, axis: g.axis}
	for _, t := range g.targets {
		for _, e := range g.elements[t.Var] {
			if values, drawn := r.effects[name(e)]; drawn {
				r.fill([]element{e}, [][]float64{values})
			} else {
				fresh.elements[t.Var] = append(fresh.elements[t.Var], e)
			}
		}
	}
	fresh.targets = slicex.Filter(g.targets, func(t *recipe.Drawn) bool { return fresh.elements[t.Var] != nil })
	if err := r.drawFresh(ctx, fresh); err != nil || r.piece.rows == nil {
		return err
	}
	r.effects = map[string][]float64{}
	for _, t := range g.targets {
		for _, e := range g.elements[t.Var] {
			r.effects[name(e)] = r.filled(e)
		}
	}
	return nil
}

// drawFresh draws the effects of some new groups, once it has seen that each has one distribution.
func (r *run) drawFresh(ctx context.Context, g newGroups) error {
	if len(g.targets) == 0 {
		return nil
	}
	defer progress.Begin(ctx, "drawing the effects of new groups").Finish()
	for _, t := range g.targets {
		covered, err := r.covered(ctx, stage{t, g.elements[t.Var]}, g.sizes[t.Var])
		if err == nil && len(covered) < len(g.elements[t.Var]) {
			err = undrawable{r.Recipe.Errorf(t.Var.Decl, "the program gives some of its new elements no distribution")}
		}
		if err != nil {
			return blameGroups(t, err)
		}
	}
	if err := r.redraw(ctx, g); err != nil {
		return err
	}
	if recipe.Circular(g.targets) {
		if err := r.checkOrder(ctx, g.stages()); err != nil {
			return blameGroups(g.targets[0], err)
		}
	}
	if r.effects == nil { // the first piece has them all
		r.note("the rows have groups that the belief has not seen, so their %s is drawn from the population", usertext.List(flow.Names(recipe.Vars(g.targets))))
	}
	return nil
}

// redraw puts fresh effects of the new groups into the points.
func (r *run) redraw(ctx context.Context, g newGroups) error {
	for _, s := range g.stages() {
		values, err := r.byFormula(ctx, s)
		if err != nil {
			return blameGroups(s.target, err)
		}
		r.fill(s.elements, values)
	}
	return nil
}

func blameGroups(t *recipe.Drawn, err error) error {
	if isUndrawable(err) {
		return cannotPlace(t.Var, err)
	}
	return err
}

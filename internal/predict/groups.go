package predict

import (
	"context"
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/predict/recipe"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// newGroups returns the elements of the parameters that the posterior says nothing about, given a point
// before and after it got the sizes of the batch. Each parameter comes after those that it depends on.
func (j Task) newGroups(before, after standata.Data) []stage {
	grown := slicex.Filter(j.Recipe.Globals(syntax.Parameters), func(v *flow.Var) bool { return len(before[v.Name].Vals) != len(after[v.Name].Vals) })
	populations := slicex.Map(grown, func(v *flow.Var) *recipe.Drawn {
		along := -1 // all of it is new
		for axis, n := range before[v.Name].Dims {
			if n != after[v.Name].Dims[axis] {
				along = axis
			}
		}
		return j.Recipe.Population(v, along, grown)
	})
	return slicex.Map(recipe.InOrder(populations), func(t *recipe.Drawn) stage {
		old, now := before[t.Var.Name], after[t.Var.Name]
		isNew := func(e element) bool {
			return old.Vals == nil || !slices.EqualFunc(e.index, old.Dims, func(i, n int) bool { return i < n })
		}
		return stage{Drawn: t, elements: slicex.Filter(elementsOf(t.Var, now.Dims), isNew), size: len(now.Vals)}
	})
}

// cannotPlace is the refusal of new groups whose effects cannot be drawn.
func cannotPlace(v *flow.Var, cause error) error {
	return problem.Hint(fmt.Errorf("the file has new groups, and their %s cannot be drawn from a population\n%w", v.Name, cause),
		"predict only for groups that the belief has; or give %s one built-in distribution, as in %[1]s ~ normal(mu, tau), and fit again", v.Name)
}

// drawGroups gives the new groups their effects. A group that began in the previous piece keeps those it had.
func (r *run) drawGroups(ctx context.Context) error {
	name := func(e element) string { return r.whole.fromPiece(r.piece, e).column() }
	all := slicex.FlatMap(r.groups, func(s stage) []element { return s.elements })
	for _, e := range all {
		if values := r.effects[name(e)]; values != nil {
			r.fill(e, values)
		}
	}
	fresh := slicex.Filter(slicex.Map(r.groups, r.rest), func(s stage) bool { return len(s.elements) > 0 })
	if err := r.drawFresh(ctx, fresh); err != nil {
		return err
	}
	r.effects = map[string][]float64{}
	for _, e := range all {
		r.effects[name(e)] = r.drawn[e.column()]
	}
	return nil
}

// drawFresh draws the effects of some new groups, once it has seen that each has one distribution.
func (r *run) drawFresh(ctx context.Context, groups []stage) error {
	if len(groups) == 0 {
		return nil
	}
	if r.effects == nil { // the first piece has them all
		r.note("the rows have groups that the belief has not seen, so their %s is drawn from the population", usertext.List(flow.Names(recipe.Vars(targets(groups)))))
	}
	defer progress.Begin(ctx, "drawing the effects of new groups").Finish()
	for _, s := range groups {
		if covered, err := r.covered(ctx, s); err != nil {
			return err
		} else if len(covered) < len(s.elements) {
			return undrawable{s.Var, r.Recipe.Errorf(s.Var.Decl, "the program gives some of its new elements no distribution")}
		}
	}
	if err := r.redraw(ctx, groups); err != nil || !recipe.Circular(targets(groups)) {
		return err
	}
	return r.checkOrder(ctx, inStages(groups))
}

// redraw puts fresh effects of some new groups into the points.
func (r *run) redraw(ctx context.Context, groups []stage) error {
	for _, s := range inStages(groups) {
		if err := r.draw(ctx, s, progress.Unseen); err != nil {
			return err
		}
	}
	return nil
}

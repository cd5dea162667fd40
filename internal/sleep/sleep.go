// Package sleep lets the groups of a large factor sleep: their effects are integrated out, only the shared parameters are
// sampled, and any group is drawn when it is asked for. docs/sleep.md has the method.
//
// The belief keeps every real row, and the groups' likelihood at a few hundred points around the posterior. A polynomial
// through those stands for all the groups. A batch changes the values by what its own groups give now, less what they gave
// before, so it costs only those groups, and no error gathers from step to step.
//
// [Find] is the entry point. [Groups.Sample] gives the shared parameters, and [Groups.Draw] the rest.
package sleep

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sleep/surface"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// fewestGroups are worth it. With fewer, sampling them all takes seconds, and leaves their scale too vague for a polynomial.
const fewestGroups = 500

// Groups is a model whose largest factor may sleep.
type Groups struct {
	*factor
	model   *model.Model // its working program takes any number of groups, and a surface
	program engine.Differentiable
	none    *block // has no group

	own, shared []string // the parameters
	features    []feature
	ofGroups    flow.Vars // all that depends on the groups
	inDensity   flow.Vars // all that their log density depends on
}

// Count returns the number of groups in a bound model's largest factor, or 0 if they are not worth a try.
func Count(m *model.Model) int {
	sizes := indexedSizes(m)
	if sizes == nil || !m.Plan.Units.Exchangeable || m.Base[sizes[0]].Vals[0] < fewestGroups {
		return 0
	}
	return int(m.Base[sizes[0]].Vals[0])
}

// Find returns the groups of a model that Count has passed, with all their rows. The engine must give gradients. Any error
// says why they had better stay awake, as do those of Sample.
func Find(ctx context.Context, e engine.Engine, m *model.Model, rows []evidence.Row) (*Groups, error) {
	g := &Groups{factor: newFactor(m, rows), model: m}
	if g.factor == nil {
		return nil, errors.New("a row may belong to two groups")
	}
	if g.readProgram(); g.own == nil || g.features == nil || surface.Sizes(g.quantities()) == nil {
		return nil, fmt.Errorf("the groups share %s", belief.Count(len(g.features), "parameter"))
	}
	text := *m.Text
	var err error
	if text.Working, err = g.write(); err != nil {
		return nil, err
	}
	if g.model, err = model.New(ctx, e, m.Plan, &text); err != nil {
		return nil, err
	}
	g.model.Base = m.Base
	compiled, err := e.Compile(ctx, "the working program", text.Working)
	if err != nil {
		return nil, err
	}
	g.program, g.none = compiled.(engine.Differentiable), g.blockOf(nil, nil)
	return g, nil
}

func (g *Groups) quantities() []surface.Quantity {
	return slicex.Map(g.features, func(f feature) surface.Quantity { return f.quantity })
}

// Sizes returns the data that count the groups.
func (g *Groups) Sizes() []string { return g.sizes }

// Variables names the parameters and the lasting quantities that depend on the groups.
func (g *Groups) Variables() []string {
	plan := g.model.Plan
	return flow.Names(slicex.Filter(slices.Concat(plan.Globals(syntax.Parameters), plan.Derived()), func(v *flow.Var) bool { return g.ofGroups[v] && plan.Lasts(v) }))
}

// outputs returns some parameters, transformed parameters and generated quantities of a block, at unconstrained points.
func (b *block) outputs(ctx context.Context, points [][]float64, variables []string, seed uint32) (*draws.Table, error) {
	data, keep, text := b.data, slices.Clone(variables), b.model.Text
	for output, name := range text.Generated {
		if at := slices.Index(keep, name); at >= 0 {
			data, keep[at] = b.with(standata.Data{text.Generate: standata.Int(1)}).data, output
		}
	}
	out, err := b.program.Outputs(ctx, data, points, engine.GenerateOptions{Seed: seed, Keep: keep})
	if err != nil {
		return nil, err
	}
	out.Names = slicex.Map(out.Names, func(column string) string {
		if output := draws.Variable(column); text.Generated[output] != "" {
			return text.Generated[output] + strings.TrimPrefix(column, output+".1")
		}
		return column
	})
	return out, nil
}

package sleep

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/sleep/surface"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// prefix begins the names that are added to the working program.
const prefix = analysis.Prefix + "asleep_"

// feature is a scalar through which the groups see the shared parameters.
type feature struct {
	column   string
	quantity surface.Quantity
}

// readProgram tells what belongs to the groups from what they share.
func (g *Groups) readProgram() {
	plan, sized := g.model.Plan, g.model.Sized
	seeds := slicex.Filter(plan.Vars, func(v *flow.Var) bool {
		return v.Global && sized.Global(v.Name) != nil && (g.axis(sized, sized.Global(v.Name)) >= 0 || slices.Contains(g.sizes, v.Name))
	})
	g.ofGroups = plan.Forward(seeds...)
	for _, v := range plan.Globals(syntax.Parameters) {
		if g.ofGroups[v] {
			g.own = append(g.own, v.Name)
		} else {
			g.shared = append(g.shared, v.Name)
		}
	}
	isShared := func(v *flow.Var) bool {
		return v.Global && plan.Varying[v] && v.Block < syntax.Model && !g.ofGroups[v] && plan.Lasts(v)
	}
	roots := slicex.Filter(plan.Steps, func(step *flow.Statement) bool {
		return step.ChangesTarget() && slices.ContainsFunc(plan.Inputs(step), func(v *flow.Var) bool { return g.ofGroups[v] || !plan.Lasts(v) })
	})
	for _, name := range g.own { // their offsets and multipliers
		roots = append(roots, analysis.WritesOf([]*flow.Var{plan.Global(name)})...)
	}
	g.inDensity = plan.Backward(slicex.FlatMap(roots, plan.Inputs)...)
	nested := map[string]bool{}
	for _, size := range indexedSizes(g.model) {
		if !slices.Contains(g.sizes, size) {
			nested[size] = g.nestsIn(g.model, size)
		}
	}
	for _, v := range slicex.Filter(plan.Graph.Slice(roots, nil, isShared).Inputs, isShared) {
		g.features = append(g.features, featuresOf(sized, g.model.Base, v.Name, nested)...)
	}
}

// featuresOf returns the elements of a variable, but for those that follow from the others. nested has the other factors.
func featuresOf(prog *flow.Program, data standata.Data, name string, nested map[string]bool) (features []feature) {
	v := prog.Global(name)
	columns, _ := space.Columns(prog, data, []string{name}) // without them the surface fails its check
	for _, column := range columns {
		index, f := draws.Indices(column), feature{column: column}
		lower, bounded := standata.EvalScalar(v.Decl.Type.Lower, data)
		f.quantity.Positive = bounded && lower >= 0 && v.Decl.Type.Upper == nil
		if strings.HasSuffix(v.Decl.Type.Base, "factor_corr") && index[len(index)-2] <= index[len(index)-1] {
			continue
		}
		for axis, dim := range v.Dims() {
			if size := prog.SizeOf(dim); size != nil {
				if isNested, isFactor := nested[size.Name]; isFactor {
					f.quantity.Factor, f.quantity.Number, f.quantity.Nested = size.Name, index[axis], isNested
				}
			}
		}
		features = append(features, f)
	}
	return features
}

// write returns the working program as one that takes any number of groups, none included, and a surface for the others.
func (g *Groups) write() (string, error) {
	file, err := syntax.Parse("the working program", g.model.Text.Working)
	if err != nil {
		return "", problem.Ours(err)
	}
	prog := flow.Resolve(file)
	loosened := slicex.Map(g.sizes, func(size string) syntax.Edit { return syntax.Replacement(prog.Global(size).Decl.Type.Constraint, "") })
	var features []string
	for j, f := range g.features {
		features = append(features, draws.Bracketed(f.column))
		if f.quantity.Positive {
			features[j] = fmt.Sprintf("log(%s + %sshift[%d])", features[j], prefix, j+1)
		}
	}
	fields := map[string]any{"P": prefix, "Features": features}
	var add codegen.Additions
	w := codegen.NewWriter(g.model.Plan)
	add.Append(syntax.Data, w.Render("surface data", fields)...)
	add.Append(syntax.Model, w.Render("surface term", fields)...)
	return add.Apply(file, loosened...), w.Err()
}

// surfaceData returns the data for a surface, raised to a power. Without one they add nothing to the log density.
func (g *Groups) surfaceData(s *surface.Surface, power float64) standata.Data {
	// The wall begins somewhat beyond the furthest point, and at twice that radius outweighs any polynomial by far.
	const margin, steepness = 1.5, 100
	if s == nil {
		s = &surface.Surface{Shift: make([]float64, len(g.features)), Centre: make([]float64, len(g.features)), Whiten: mat.NewDense(1, len(g.features), nil), Radius: 1}
	}
	axes, _ := s.Whiten.Dims()
	degree := 0
	for _, term := range s.Terms {
		degree = max(degree, len(term))
	}
	factors := standata.Value{Dims: []int{degree, len(s.Terms)}, Int: true, Vals: slices.Repeat([]float64{1}, degree*len(s.Terms))}
	for t, term := range s.Terms {
		for d, j := range term {
			factors.Vals[d*len(s.Terms)+t] = float64(j + 2) // the first is the constant 1
		}
	}
	raised := func(coefficients []float64) standata.Value {
		return standata.Vector(floats.ScaleTo(make([]float64, len(coefficients)), power, coefficients))
	}
	return standata.Data{
		prefix + "axes": standata.Int(axes), prefix + "degree": standata.Int(degree), prefix + "terms": standata.Int(len(s.Terms)),
		prefix + "shift": standata.Vector(s.Shift), prefix + "centre": standata.Vector(s.Centre), prefix + "whiten": {Dims: []int{axes, len(g.features)}, Vals: s.Whiten.RawMatrix().Data},
		prefix + "factors": factors, prefix + "coefficients": raised(s.Coefficients), prefix + "ceiling": raised(s.Ceiling),
		prefix + "radius": standata.Real(margin * s.Radius), prefix + "wall": standata.Real(steepness * s.Range),
	}
}

package analysis

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/evidence/moments"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Formula says how a summary follows from the moments of some columns, and so can be kept over any
// number of batches.
type Formula struct {
	Statistic moments.Statistic
	// Columns have an element for each row, which is computed from that row alone. For a count there
	// are none, and for an R factor there is one matrix.
	Columns []syntax.Expr
	// Nested is set if the columns are shifted or scaled by other summaries, as in sd(x - mean(x)).
	Nested bool
}

// follower finds the formulas. In its plan every summary is a constant, held or not.
type follower struct {
	*Plan
	values flow.Vars // depends on the values in the rows
}

// findRecipes gives a recipe to each held summary that can be followed, and lists the Inner ones
// that those need.
func (p *Plan) findRecipes() {
	defer p.trace() // the copy shares the plan's sets
	every := *p
	every.Constant, p.Inner = nil, nil
	every.hold(every.withInner(p.sites))
	every.trace()
	f := &follower{Plan: &every, values: every.fromColumns()}

	recipes, needs := map[*Summary]*Formula{}, map[*Summary][]*Summary{}
	for _, summary := range every.Held {
		recipes[summary], needs[summary] = f.recipe(summary.Sites[0])
	}
	for _, summary := range p.Held {
		all := []*Summary{slicex.Find(every.Held, summary.same)}
		for i := 0; i < len(all); i++ {
			all = slicex.Distinct(append(all, needs[all[i]]...))
		}
		summary.Places = all[0].Sites
		if slices.ContainsFunc(all, func(s *Summary) bool { return recipes[s] == nil }) {
			continue
		}
		summary.Recipe = recipes[all[0]]
		for _, inner := range all[1:] {
			if !slices.ContainsFunc(p.Held, inner.same) && !slices.Contains(p.Inner, inner) {
				inner.Recipe, inner.Places = recipes[inner], inner.Sites
				p.Inner = append(p.Inner, inner)
			}
		}
	}
}

func (s *Summary) same(other *Summary) bool {
	return slices.ContainsFunc(s.Sites, func(site *Site) bool { return slices.Contains(other.Sites, site) })
}

// fromColumns returns what depends on the values in the rows, and not just on their number.
func (p *Plan) fromColumns() flow.Vars {
	return p.Forward(slicex.FlatMap(p.Sets, func(set *RowSet) []*flow.Var { return set.Data })...)
}

// withInner returns the sites and those inside them, such as the mean in sd(x - mean(x)). The plan must hold none.
func (p *Plan) withInner(sites []*Site) []*Site {
	sites = slices.Clone(sites)
	for i := 0; i < len(sites); i++ {
		if outer := sites[i]; outer.kind != count {
			for _, e := range flow.Operands(outer.Expr) {
				sites = append(sites, p.sitesAt(e, true, outer.Statement)...)
			}
		}
	}
	return sites
}

// recipe returns how to follow a site, and the summaries that it is computed from. It returns nil if
// there is no way.
func (f *follower) recipe(site *Site) (r *Formula, needs []*Summary) {
	if site.kind == count {
		return &Formula{Statistic: moments.Count}, nil
	}
	call, ok := site.Expr.(*syntax.Call)
	if !ok || f.Func(call.Func.Name) != nil {
		return nil, nil
	}
	statistic, ok := statistics[call.Func.Name]
	if !ok || slices.ContainsFunc(call.Args, func(e syntax.Expr) bool { return !f.rowWise(site, unflattened(e)) }) {
		return nil, nil
	}
	r = &Formula{Statistic: statistic, Columns: call.Args}
	needs = slicex.Filter(f.Held, func(s *Summary) bool { return slices.ContainsFunc(call.Args, f.influenceOf(s).touches) })
	if len(needs) == 0 {
		return r, nil
	}
	f.seeThrough(r)
	touches := f.influenceOf(&Summary{Sites: slicex.FlatMap(needs, func(s *Summary) []*Site { return s.Sites })}).touches
	for _, column := range r.Columns {
		if f.TypeOf(unflattened(column)).Rank() > 1 && statistic != moments.ThinR || !f.affine(column, touches, flow.Vars{}) {
			return nil, nil
		}
	}
	r.Nested = true
	return r, needs
}

var statistics = map[string]moments.Statistic{
	"sum": moments.Sum, "mean": moments.Mean, "variance": moments.Variance, "sd": moments.SD, "min": moments.Min, "max": moments.Max,
	"dot_self": moments.SumProduct, "dot_product": moments.SumProduct, "norm2": moments.Norm, "qr_thin_R": moments.ThinR,
}

// unflattened returns the table in to_vector(table), and any other expression as it is.
func unflattened(e syntax.Expr) syntax.Expr {
	if call, ok := e.(*syntax.Call); ok && slices.Contains(Flattening, call.Func.Name) && len(call.Args) == 1 {
		return unflattened(call.Args[0])
	}
	return e
}

// Flattening are the functions that put the elements of a container in one list.
var Flattening = []string{"to_vector", "to_row_vector", "to_array_1d"}

// rowWise reports whether e plainly has an element for each row of one set, which depends on no other row.
func (f *follower) rowWise(site *Site, e syntax.Expr) bool {
	sets, t := f.SetsReading(f.Reads(e)), f.TypeOf(e)
	if len(sets) != 1 || t.Rank() == 0 || strings.HasPrefix(t.Base, "complex") {
		return false
	}
	computed := slicex.Filter(f.Reads(e), func(v *flow.Var) bool { return v.Block > syntax.Data && sets[0].Depends[v] })
	in := &inspector{Plan: f.Plan, set: sets[0], recipe: &Pointwise{Roots: WritesOf(computed)}}
	axis := in.axis(e, true)
	return axis >= 0 && (axis == 0 || !site.calls("qr_thin_R")) && in.fatal == nil &&
		f.inspect(sets[0], in.recipe, nil) == nil && len(in.recipe.Dependences) == 0
}

// seeThrough takes a square, a product or an absolute value out of a recipe's column and into its
// statistic, so that sum(square(x - m)) is about x - m.
func (f *follower) seeThrough(r *Formula) {
	ofProducts := map[moments.Statistic]moments.Statistic{moments.Sum: moments.SumProduct, moments.Mean: moments.MeanProduct}[r.Statistic]
	var factors []syntax.Expr
	switch e := syntax.Unparen(r.Columns[0]).(type) {
	case *syntax.Binary:
		if e.Op == ".*" {
			factors = flow.Operands(e)
		} else if strings.HasSuffix(e.Op, "^") && f.Text(e.Y) == "2" {
			factors = []syntax.Expr{e.X}
		}
	case *syntax.Call:
		if name := e.Func.Name; name == "square" || name == "pow" && f.Text(e.Args[1]) == "2" {
			factors = e.Args[:1]
		} else if name == "abs" && r.Statistic == moments.Max {
			r.Statistic, r.Columns = moments.MaxAbs, e.Args
		}
	}
	if ofProducts != "" && factors != nil && !slices.ContainsFunc(factors, func(e syntax.Expr) bool { return f.TypeOf(e).Scalar() }) {
		r.Statistic, r.Columns = ofProducts, factors
	}
}

// affine reports whether the summaries do no more to e than shift and scale it, in the same way in
// every row. It takes that for granted of the variables seen.
func (f *follower) affine(e syntax.Expr, touches func(syntax.Expr) bool, seen flow.Vars) bool {
	ofRows := func(e syntax.Expr) bool { return f.values.Any(f.Reads(e)) }
	either := func(e syntax.Expr) bool { return ofRows(e) || touches(e) }
	if !touches(e) || !ofRows(e) {
		return true
	}
	switch e := e.(type) {
	case *syntax.Paren, *syntax.Unary:
		return f.affine(flow.Operands(e)[0], touches, seen)
	case *syntax.Binary:
		column, other := e.X, e.Y
		if ofRows(other) && !strings.Contains(e.Op, "/") {
			column, other = other, column
		}
		elementwise := slices.Contains([]string{"+", "-", ".*", "./"}, e.Op) || (e.Op == "*" || e.Op == "/") && f.TypeOf(other).Scalar()
		return elementwise && !ofRows(other) && f.affine(column, touches, seen)
	case *syntax.Index:
		return !slices.ContainsFunc(e.Indices, either) && f.affine(e.X, touches, seen)
	case *syntax.Call:
		return (slices.Contains(Flattening, e.Func.Name) || e.Func.Name == "col") &&
			!slices.ContainsFunc(e.Args[1:], either) && f.affine(e.Args[0], touches, seen)
	}
	v := f.VarOf(e)
	if v == nil || seen[v] {
		return v != nil
	}
	seen[v] = true
	return !slices.ContainsFunc(v.Writes, func(step *flow.Statement) bool {
		if s, ok := step.Stmt.(*syntax.Assign); ok && s.Op != "=" && (ofRows(s.RHS) || s.Op == "*=" && !f.TypeOf(s.RHS).Scalar()) {
			return true
		}
		return slices.ContainsFunc(f.Controls(step), either) ||
			slices.ContainsFunc(step.Values(), func(value syntax.Expr) bool { return !f.affine(value, touches, seen) })
	})
}

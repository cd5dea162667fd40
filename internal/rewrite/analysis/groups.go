package analysis

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Factor is a column of the rows that picks elements of the parameters, as county does in
// alpha[county[n]].
type Factor struct {
	Set   *RowSet
	Index *flow.Var

	// Count is the number of groups, if more may be added; otherwise nil.
	Count *flow.Var
}

// FindGroups finds the columns that pick elements of the parameters.
func (p *Plan) FindGroups() {
	p.Growing = flow.Vars{}
	for _, set := range p.Sets {
		roots := set.Roots()
		if len(p.Transient) > 0 {
			roots = slices.Concat(p.Statements(Population), p.Statements(Likelihood))
		}
		outcomes := slicex.Map(p.densitiesIn(roots), func(d *flow.Density) *flow.Var {
			v, _ := p.Indexed(d.Args[0])
			return v
		})
		for _, step := range p.Slice(set, roots, true).Steps {
			p.EachIndex(step.Stmt, func(v *flow.Var, dim, index syntax.Expr) {
				if !p.Varying[v] || p.IsCount(dim) || slices.Contains(p.Transient, v) {
					return
				}
				behind := p.Backward(p.Reads(index)...)
				for _, column := range set.Data {
					if !behind[column] || column.Type().Base != "int" || slices.Contains(outcomes, column) {
						continue
					}
					count := p.growable(p.sizeWithin(dim))
					if count != nil {
						p.Growing[count] = true
					}
					if column.Type().Arrays == 1 {
						p.addGroup(Factor{Set: set, Index: column, Count: count})
					}
				}
			})
		}
	}
}

// addGroup adds a factor, unless its column is already known to pick the same groups.
func (p *Plan) addGroup(g Factor) {
	i := slices.IndexFunc(p.Groups, func(h Factor) bool {
		return h.Index == g.Index && (h.Count == g.Count || h.Count == nil || g.Count == nil)
	})
	if i < 0 {
		p.Groups = append(p.Groups, g)
	} else if g.Count != nil {
		p.Groups[i].Count = g.Count
	}
}

// sizeWithin is SizeOf, but also takes J - 1, which is the number of effects beside a reference group.
func (p *Plan) sizeWithin(dim syntax.Expr) *flow.Var {
	if less, ok := syntax.Unparen(dim).(*syntax.Binary); ok && less.Op == "-" && len(p.Reads(less.Y)) == 0 {
		dim = less.X
	}
	return p.SizeOf(dim)
}

// growable returns size if a larger one would only add free elements to the parameters, and
// nil otherwise.
func (p *Plan) growable(size *flow.Var) *flow.Var {
	if !p.ParameterSizes()[size] {
		return nil
	}
	depends := p.Forward(size)
	for _, v := range p.Vars {
		if v.Decl == nil || v.Block != syntax.Parameters && (v.Block != syntax.Data || p.SetSizing(v) == nil) {
			continue
		}
		free := v.Type().Base == v.Decl.Type.Base
		for axis, dim := range v.Dims() {
			exact := p.sizeWithin(dim) == size && (free || axis < v.Type().Arrays) && v.Block == syntax.Parameters
			if !exact && depends.Any(p.Reads(dim)) {
				return nil
			}
		}
	}
	return size
}

// TiedToGroups returns the likeliest place at which the rows' likelihood depends on all the groups:
// one that uses their number as a value, or hands all their effects to a function.
func (p *Plan) TiedToGroups(counts flow.Vars) syntax.Node {
	ofAll := func(e syntax.Expr) bool {
		v := p.VarOf(e)
		return v != nil && (counts[p.SizeOf(e)] || p.Varying[v] && slices.ContainsFunc(v.Dims(), func(dim syntax.Expr) bool {
			return p.SetSizing(v) == nil && (counts[p.SizeOf(dim)] || p.SizeOf(dim) == nil)
		}))
	}
	ties := func(e syntax.Expr) bool {
		call, isCall := e.(*syntax.Call)
		return counts[p.SizeOf(e)] || isCall && !p.Elementwise(call.Func.Name, len(call.Args)) && p.DensityOf(e) == nil && slices.ContainsFunc(call.Args, ofAll)
	}
	likelihood := p.Statements(Likelihood)
	steps := slicex.Filter(p.Steps, func(step *flow.Statement) bool {
		return step.Block > syntax.Parameters && (slices.Contains(likelihood, step) || p.Needed.Any(step.Writes))
	})
	if found := slicex.Find(Within(slicex.FlatMap(steps, (*flow.Statement).Values)), ties); found != nil {
		return found
	}
	return likelihood[0].Stmt
}

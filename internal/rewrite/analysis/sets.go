package analysis

import (
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

func (p *Plan) findSets() error {
	seen := flow.Vars{}
	for _, names := range p.Choice.Rows {
		set := &RowSet{Axis: map[*flow.Var]int{}}
		for _, name := range names {
			v := p.Global(name)
			if v == nil || v.Block != syntax.Data || v.Type() != (flow.Type{Base: "int"}) || seen[v] {
				return problem.Hint(fmt.Errorf("%s: %q cannot count rows", p.Name, name), "name integers of the data block, each once")
			}
			set.Sizes, seen[v] = append(set.Sizes, v), true
		}
		if len(set.Sizes) > 0 {
			p.Sets = append(p.Sets, set)
		}
	}
	if len(p.Sets) == 0 {
		return fmt.Errorf("%s: no size is named that counts rows", p.Name)
	}
	for _, set := range p.Sets {
		for _, v := range p.Vars {
			axis := slices.IndexFunc(v.Dims(), func(dim syntax.Expr) bool { return set.counts(p.SizeOf(dim)) })
			if axis >= 0 && p.SetSizing(v) == nil {
				set.Axis[v] = axis
				if v.Block == syntax.Data {
					set.Data = append(set.Data, v)
				}
			}
		}
	}
	p.trace()
	return nil
}

// trace finds what depends on each set, given the summaries held so far.
func (p *Plan) trace() {
	for _, set := range p.Sets {
		set.Depends = p.Forward(slices.Concat(set.Sizes, set.Data)...)
	}
}

func (s *RowSet) counts(size *flow.Var) bool { return slices.Contains(s.Sizes, size) }

// IsCount reports whether e is the number of rows in a set.
func (p *Plan) IsCount(e syntax.Expr) bool {
	return slices.ContainsFunc(p.Sets, func(s *RowSet) bool { return s.counts(p.SizeOf(e)) })
}

// RowLoop returns the outermost of the statements that is a loop over the set's rows, or nil.
func (p *Plan) RowLoop(set *RowSet, within []syntax.Stmt) *syntax.For {
	loop, _ := slicex.Find(within, func(s syntax.Stmt) bool { return set.counts(p.LoopSize(s)) }).(*syntax.For)
	return loop
}

// InRowLoop reports whether any of the statements is a loop over the rows of any set.
func (p *Plan) InRowLoop(within []syntax.Stmt) bool {
	return slices.ContainsFunc(p.Sets, func(s *RowSet) bool { return p.RowLoop(s, within) != nil })
}

// Spans reports whether e mentions all the rows of a variable, not just one of them.
func (p *Plan) Spans(e syntax.Expr) bool {
	if p.Constant[e] || p.IsCount(e) {
		return false
	}
	if v := p.VarOf(e); v != nil {
		return p.SetSizing(v) != nil
	}
	if v, indices := p.Indexed(e); v != nil && p.SetSizing(v) != nil {
		axis := p.SetSizing(v).Axis[v]
		return axis >= len(indices) || !p.TypeOf(indices[axis]).Scalar() || slices.ContainsFunc(indices, p.Spans)
	}
	return slices.ContainsFunc(flow.Operands(e), p.Spans)
}

// boundsOf returns the lower and the upper bound of a declaration, as far as it has them.
func boundsOf(decl *syntax.Decl) []syntax.Expr {
	return slicex.Filter([]syntax.Expr{decl.Type.Lower, decl.Type.Upper}, func(e syntax.Expr) bool { return e != nil })
}

// CheckBounds refuses a parameter whose support moves with the data. Holding such a bound would
// let later rows break it.
func (p *Plan) CheckBounds() error {
	for _, v := range p.Globals(syntax.Parameters) {
		for _, bound := range boundsOf(v.Decl) {
			data := slicex.Filter(p.Reads(bound), func(v *flow.Var) bool { return v.Block != syntax.Parameters })
			if len(p.SetsReading(data)) > 0 {
				return problem.Hint(p.Errorf(bound, "the bound %s on %s depends on the rows, and would change with each batch", p.Brief(bound), v.Name),
					"pass a bound that holds for all future rows as a constant in the data")
			}
		}
	}
	return nil
}

// checkImputed refuses censored observations that are parameters with a bound from the data. They
// are evidence, but not rows: a later batch with as many of them would not add its own.
func (p *Plan) checkImputed() error {
	for _, v := range p.Globals(syntax.Parameters) {
		bounds := append(p.Reads(v.Decl.Type.Lower), p.Reads(v.Decl.Type.Upper)...)
		if len(v.Dims()) == 0 || len(bounds) == 0 || p.Varying.Any(bounds) {
			continue
		}
		uses := slicex.Filter(p.Steps, func(s *flow.Statement) bool {
			return s.Block > syntax.Parameters && s.Block <= syntax.Model && slices.Contains(p.Reads(s.Stmt), v)
		})
		if len(uses) != 1 {
			continue
		}
		if d := p.DensityOf(uses[0].Sole()); d != nil && slices.Contains(p.Reads(d.Args[0]), v) &&
			slices.ContainsFunc(d.Args[1:], func(e syntax.Expr) bool { return p.Varying.Any(p.Reads(e)) }) {
			return problem.Hint(p.Errorf(v.Decl, "%s has a parameter for each censored observation, so these cannot be replaced", v.Name),
				"integrate %s out: for each such observation, add %s_lccdf at its lower bound or %[2]s_lcdf at its upper bound to target", v.Name, d.Family)
		}
	}
	return nil
}

func (p *Plan) findNeeded() {
	steps := slicex.Filter(p.Steps, func(step *flow.Statement) bool {
		return step.ChangesTarget() || step.Block == syntax.Parameters || step.Block == syntax.TransformedParameters
	})
	p.Needed = p.Backward(slicex.FlatMap(steps, p.Inputs)...)
	// A held summary would not follow a change in the constants that it is made of.
	plain := flow.Graph{Program: p.Program}
	for e := range p.Constant {
		for v := range plain.Backward(plain.Reads(e)...) {
			p.Needed[v] = p.Needed[v] || p.SetDependedOn(v) == nil
		}
	}
}

// checkDeclarations refuses data and parameters that depend on the rows without being rows.
func (p *Plan) checkDeclarations() error {
	for _, v := range p.Globals(syntax.Parameters) {
		if set := p.SetDependedOn(v); set != nil {
			return problem.Hint(p.Errorf(v.Decl, "the size of the parameter %s depends on the %s rows, so they cannot be replaced", v.Name, set.Size()),
				hintIntegrate, v.Name)
		}
	}
	for _, v := range p.Globals(syntax.Data) {
		if err := p.CheckData(v); err != nil {
			return err
		}
	}
	return nil
}

// CheckData refuses a variable of the data that grows with the rows, or points to them, in a way
// that cannot be carried.
func (p *Plan) CheckData(v *flow.Var) error {
	set := p.SetSizing(v)
	for axis, dim := range v.Dims() {
		if sets := p.SetsReading(p.Reads(dim)); len(sets) > 0 && (set == nil || set.Axis[v] != axis) {
			return problem.Hint(p.Errorf(v.Decl, "%s grows with the %s rows, but does not have one entry for each", v.Name, sets[0].Size()),
				"give each row its own values, so that no row refers to another")
		}
	}
	if set != nil && v.Decl.Type.Base == "tuple" {
		return problem.Hint(p.Errorf(v.Decl, "the tuples in %s can be rows only if the array has one dimension, and is used an element at a time", v.Name),
			"declare an array for each member of %s", v.Name)
	}
	if !slices.ContainsFunc(boundsOf(v.Decl), p.IsCount) || !p.Needed[v] || p.IsCount(v.Decl.Name) {
		return nil
	}
	if set == nil {
		return problem.Hint(p.Errorf(v.Decl, "%s counts or points to rows, which are about to be replaced", v.Name),
			"in place of %s, pass a 0 or a 1 for each row", v.Name)
	}
	return problem.Hint(p.Errorf(v.Decl, "%s points from one row to another, so the rows are not independent", v.Name),
		"pass the values that it points to as columns")
}

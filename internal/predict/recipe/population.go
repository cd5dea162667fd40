package recipe

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Population finds the distribution of a parameter's new elements, given everything else. They lie
// along an axis, or are the whole parameter if that is -1. all lists every parameter that has some.
//
// That distribution is the program's own statement about them only if nothing else in the prior
// reads them, but for the like statements about other new elements.
func (r *Recipe) Population(v *flow.Var, axis int, all []*flow.Var) *Drawn {
	t := &Drawn{Var: v, Along: max(0, axis)}
	t.NoFormula = r.findPopulation(t, axis, all)
	return t
}

func (r *Recipe) findPopulation(t *Drawn, axis int, all []*flow.Var) error {
	v := t.Var
	depends := r.Forward(v)
	for _, prior := range r.expand(r.priors) {
		reading := slicex.Filter(partsOf(prior), func(part *term) bool { return depends.Any(r.Needs(part)) })
		if other := slicex.Find(reading, func(part *term) bool { return !slices.Contains(all, r.subjectOf(part)) }); other != nil {
			return r.Errorf(other.Nodes()[0], "%s bears on it too", r.Brief(other.Nodes()[0]))
		}
		for _, own := range keeping(prior, func(part *term) bool { return len(reading) > 0 && r.subjectOf(part) == v }) {
			s, err := r.siteOf(own, v, func(e syntax.Expr) *source { return plainly(r.placeOf(e)) })
			if err == nil {
				err = r.constrain(s, axis)
			}
			if err != nil {
				return err
			}
			t.sites = append(t.sites, s)
		}
	}
	t.Reads = r.Backward(slicex.FlatMap(t.sites, r.dependsOn)...)
	if t.sites == nil {
		return r.Errorf(v.Decl, "the program gives it no distribution")
	}
	return nil
}

// subjectOf returns the parameter that a part of a prior is about, or nil. A part that normalises a
// truncation is about the same one as the density beside it.
func (r *Recipe) subjectOf(part *term) *flow.Var {
	densities := r.Densities(part.Nodes()[0])
	if len(densities) > 0 && isTail(densities[0]) {
		tail := densities[0]
		densities = slicex.Filter(r.Densities(part.Stmt), func(d *flow.Density) bool { return !isTail(d) && r.sameFamily(d, tail) })
	}
	if len(densities) == 1 {
		if at := r.placeOf(densities[0].Args[0]); at != nil {
			return at.Var
		}
	}
	return nil
}

// constrain makes a site keep to the declaration of its parameter, or says why it cannot.
func (r *Recipe) constrain(s *site, axis int) error {
	declared := s.Var.Decl.Type
	if free := s.Var.Type().Base; declared.Base != free && (declared.Base != "simplex" || s.density.Family != "dirichlet") {
		return r.Errorf(declared, "a draw from %s need not be %s", s.density.Family, declared.Base)
	}
	if axes := s.axes(); s.joint && axes[len(axes)-1] == axis {
		return r.Errorf(s.Stmt, "%s ties the new groups to the old ones", s.density.Family)
	}
	for _, b := range []bound{{">=", declared.Lower}, {"<=", declared.Upper}} {
		switch {
		case b.at == nil:
		case s.joint || !r.TypeOf(b.at).Scalar():
			return r.Errorf(b.at, "its distribution cannot be cut off at %s", r.Brief(b.at))
		default:
			s.bounds = append(s.bounds, b)
		}
	}
	return nil
}

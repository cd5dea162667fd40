// Package quadrature is the route on which a virtual observation is a real group with its rows, whose
// effects are integrated out numerically. So the data may depend on any parameter. Until that pays, the
// groups are kept whole. docs/multilevel.md has the method.
package quadrature

import (
	"context"
	"errors"
	"math/rand/v2"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Route implements route.Route.
type Route struct{}

// Name implements route.Route.
func (Route) Name() string { return groups.Name }

// Recognises implements route.Namesake.
func (Route) Recognises(stored belief.Reading) bool {
	r, _ := groups.Decode(stored) // Rewrite refuses one that is damaged
	return r.Quadrature
}

// Options lists none, since the route conjugate lists those of both.
func (Route) Options() []setting.Option { return nil }

// Admit offers to drop the groups, unless the user has asked for something that needs groups without rows.
func (Route) Admit(request route.Request) []route.Attempt {
	offer, ok := groups.Consider(request)
	s := request.Settings
	if !ok || offer.Found.Population != "" || s.Method == match.Paper || s.Candidates == match.Predictive || groups.AtomsOf(s) > 0 || groups.MarginalOf(s) != match.Auto {
		return nil
	}
	h, err := read(request, offer)
	offer.Refusal = err
	if err == nil {
		offer.Reading = h.Reading.Stored()
	}
	if offer.Rank == route.Usual {
		offer.Rank = route.Fallback
	}
	return []route.Attempt{offer.Attempt}
}

// Rewrite implements route.Route.
func (Route) Rewrite(prog *flow.Program, stored belief.Reading) (route.Rewrite, error) {
	r, err := groups.Decode(stored)
	if err != nil {
		return nil, err
	}
	h, err := groups.Analyze(prog, r)
	if err != nil {
		return nil, err
	}
	return write(h)
}

// Describe implements route.Route.
func (Route) Describe(v belief.Virtual) route.Words {
	if v.Source == match.Kept {
		return route.Words{
			Kept:    belief.Count(v.Count, "group") + ", kept whole",
			Are:     "The groups are kept as they came, with their effects as parameters, until it pays to integrate those out.",
			Reveals: "The belief holds every group's real rows.",
		}
	}
	return route.Words{
		Kept:    v.WithWaiting(belief.Count(v.Count-v.Waiting(), "virtual group") + ", each with its rows (quadrature)"),
		Are:     groups.VirtualGroupsAre + "they are integrated out numerically.",
		Reveals: "Each virtual group holds the real rows of one real group.",
	}
}

// fromQuadrature is the Source of virtual groups that hold their rows.
const fromQuadrature = "quadrature"

// rewrite implements route.Rewrite.
type rewrite struct {
	groups.Rewrite
	held evidence.Layout // for each set of the plan, the user's columns that a virtual group holds
	// multipliers is the part of Stan's Jacobian for a batch that changes with the other parameters.
	multipliers groups.Switched
}

func (r *rewrite) Supports(s setting.Settings) error {
	if s.Method == match.Paper || s.Candidates == match.Predictive || s.Candidates == match.Synthetic || groups.AtomsOf(s) > 0 {
		return problem.Hint(errors.New("this belief's virtual groups hold real rows, so it has no atoms and no made-up candidates"), "leave out --method, --atoms and --candidates")
	}
	return nil
}

// effects returns the number of effects in a group.
func (r *rewrite) effects(m *model.Model) int {
	start, end := r.Stan.Virtual[0].Span(centreColumn, m.Base)
	return end - start
}

// LogLikelihood integrates from a standard normal, with the finest rule.
func (r *rewrite) LogLikelihood(ctx context.Context, e model.Evidence, points *draws.Table) ([]float64, error) {
	m := e.Model
	all := space.Extend(m.Sized, e.WorkingData(), points, rand.New(rand.NewPCG(1, 0)))
	finest := rulesFor(r.effects(m))
	groups, err := r.virtualGroups(m, e.Batch, all.First(1), finest[len(finest)-1], true)
	if err != nil {
		return nil, err
	}
	return total(ctx, m.Filled(all), groups, all)
}

// Explain tells how the groups are dropped.
func (r *rewrite) Explain(batch standata.Data) []route.Section {
	return r.Sections(batch, route.Statements(r.Program, r.Prior), "real groups with their rows, whose effects are integrated out by quadrature once that pays")
}

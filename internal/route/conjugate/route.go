// Package conjugate is the route on which a virtual observation is a group without rows: a closed form
// that is conjugate to the population, or some weighted atoms as in the paper. It needs data that see
// the hyperparameters only through each group's effects. docs/multilevel.md has the method.
package conjugate

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
)

// Route implements route.Route.
type Route struct{}

// The atoms in a virtual group unless the user says: enough to reach the tails, and the paper's number.
const defaultAtoms, paperAtoms = 50, 10

// reading is the route's part of a belief.Reading.
type reading struct {
	Groups     []string `yaml:"groups,omitempty"`     // the parameters that belong to the groups
	Population string   `yaml:"population,omitempty"` // the user's statements of it, or "" to find it
	Atoms      int      `yaml:"atoms,omitempty"`      // in a virtual group; 0 if those are conjugate
}

// Name implements route.Route.
func (Route) Name() string { return groups.Name }

// Recognises implements route.Namesake.
func (Route) Recognises(stored belief.Reading) bool { return stored.Decode(&reading{}) == nil }

// Options implements route.Route.
func (Route) Options() []setting.Option { return groups.Options() }

// Admit implements route.Route.
func (Route) Admit(request route.Request) []route.Attempt {
	offer, ok := groups.Consider(request)
	if !ok {
		return nil
	}
	offer.Reading, offer.Refusal = read(request, offer.Named, offer.Population)
	offer.GivesWay = offer.Refusal == nil && (request.Exact || isRough(request, offer.Reading, offer.Rank == route.Asked))
	return []route.Attempt{offer.Attempt}
}

// Describe implements route.Route.
func (Route) Describe(v belief.Virtual) route.Words {
	effects := "each is replaced by a few weighted values."
	if v.Source == fromConjugate {
		effects = "they are integrated out in closed form."
	}
	return route.Words{
		Kept:    belief.Count(v.Count, "virtual group") + " (" + v.Source + ")",
		Are:     groups.VirtualGroupsAre + effects,
		Reveals: "Each virtual group is made from what the data say about one real group, and may give away that group's estimate or counts, and its predictors.",
	}
}

// fewGroups is the most groups for which a nearly conjugate form is worth its estimate, which takes
// several runs of the engine for each.
const fewGroups = 50

// isRough reports whether groups that hold their rows would serve better than a reading without them: one
// with atoms, which turn spiky as the population narrows, one that could not follow a summary, or one
// that is only nearly conjugate. That is worth its loss only for few groups that the user has asked to
// drop, or for more effects than quadrature can take.
func isRough(request route.Request, stored belief.Reading, asked bool) bool {
	var own reading
	_ = stored.Decode(&own) // it was just made
	h, err := analyze(request.Program, analysis.Choice{Rows: stored.Rows}, own)
	if err != nil {
		return false
	}
	if slices.ContainsFunc(h.Held, func(s *analysis.Summary) bool { return s.Role == analysis.Abrupt }) {
		return true
	}
	if h.Count == nil || own.Atoms == 0 && h.looksConjugate() {
		return false
	}
	effects := groups.CountEffects(request, own.Groups, h.Count.Name)
	if request.Batch[h.Count.Name].Vals[0] > fewGroups {
		return effects <= groups.MaxEffects
	}
	return !asked || own.Atoms > 0 && effects <= groups.MaxEffects
}

// read settles on conjugate virtual groups, or on atoms where those cannot serve.
func read(request route.Request, named []string, population string) (belief.Reading, error) {
	rows, own, err := groups.Find(request.Program, request.Batch, named)
	if err != nil {
		return belief.Reading{}, err
	}
	if len(own) == 0 {
		return belief.Reading{}, groups.NoGroups(request.Program, named)
	}
	r := reading{Groups: own, Population: population}
	h, err := analyze(request.Program, analysis.Choice{Rows: rows}, r)
	if err != nil {
		return belief.Reading{}, err
	}
	switch atoms := groups.AtomsOf(request.Settings); {
	case request.Settings.Method == match.Paper:
		r.Atoms = cmp.Or(atoms, paperAtoms)
	case h.Conjugate == NotConjugate:
		r.Atoms = cmp.Or(atoms, defaultAtoms)
	}
	return belief.NewReading(rows, r), nil
}

// Rewrite implements route.Route.
func (Route) Rewrite(prog *flow.Program, stored belief.Reading) (route.Rewrite, error) {
	var own reading
	if err := stored.Decode(&own); err != nil {
		return nil, err
	}
	h, err := analyze(prog, analysis.Choice{Rows: stored.Rows, Summaries: stored.Summaries}, own)
	if err != nil {
		return nil, err
	}
	if h.Atoms > 0 && h.Conjugate == NotConjugate {
		h.Notes = append(h.Notes, "the population is not plainly normal, lognormal, beta or gamma, so the virtual groups are point atoms, which are less accurate")
	}
	r := &rewrite{hierarchy: h, stated: own.Population}
	r.text, r.added, err = write(h)
	return r, err
}

// rewrite implements route.Rewrite and route.Exact.
type rewrite struct {
	*hierarchy
	text   *codegen.Programs
	added  addedNames
	stated string // the user's statements of the population
}

func (r *rewrite) Programs() (*analysis.Plan, *codegen.Programs) { return r.Plan, r.text }

// Count returns the number of groups in a batch.
func (r *rewrite) Count(batch standata.Data) int { return r.GroupsIn(r.text.Whole, batch) }

func (r *rewrite) bind(m *model.Model) *bound { return &bound{m, r.hierarchy, r.added} }

// LogLikelihood integrates each group out by forward sampling. It returns nil where that cannot be done.
func (r *rewrite) LogLikelihood(ctx context.Context, e model.Evidence, points *draws.Table) ([]float64, error) {
	if r.added.Forward.Output == "" {
		return nil, nil
	}
	total := make([]float64, len(points.Rows))
	for _, g := range r.bind(e.Model).Groups(e.Batch) {
		all := space.Extend(e.Model.Sized, e.Model.Data(g.data, nil), points, rand.New(rand.NewPCG(1, 0)))
		marginal, err := g.Forward(ctx, all, all.Select(flow.Names(r.Own)...), forwardDraws, uint32(g.Number))
		if err != nil {
			return nil, err
		}
		floats.Add(total, marginal)
	}
	return total, nil
}

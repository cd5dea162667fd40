// Package conjugate is the route on which a virtual observation is a group without rows: a closed form
// that is conjugate to the population, or some weighted atoms as in the paper. It needs data that see
// the hyperparameters only through each group's effects. docs/multilevel.md has the method.
package conjugate

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Route implements route.Route.
type Route struct{}

// The atoms in a virtual group unless the user says: enough to reach the tails, and the paper's number.
const defaultAtoms, paperAtoms = 50, 10

// Name implements route.Route.
func (Route) Name() string { return groups.Name }

// Options implements route.Route.
func (Route) Options() []setting.Option { return groups.Options() }

// Admit settles on conjugate virtual groups, or on atoms where those cannot serve.
func (Route) Admit(request route.Request) []route.Attempt {
	offer, ok := groups.Consider(request)
	if !ok {
		return nil
	}
	var h *hierarchy
	if offer.Refusal == nil {
		h, offer.Refusal = analyze(request.Program, offer.Found)
	}
	if offer.Refusal != nil {
		return []route.Attempt{offer.Attempt}
	}
	atoms := groups.AtomsOf(request.Settings)
	if request.Settings.Method == match.Paper {
		offer.Found.Atoms = cmp.Or(atoms, paperAtoms)
	} else if h.Conjugate == NotConjugate {
		offer.Found.Atoms = cmp.Or(atoms, defaultAtoms)
	}
	offer.Reading, offer.GivesWay = offer.Found.Stored(), request.Exact || h.isRough(request.Batch, offer)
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
func (h *hierarchy) isRough(batch standata.Data, offer groups.Offer) bool {
	if slices.ContainsFunc(h.Held, func(s *analysis.Summary) bool { return s.Role == analysis.Abrupt }) {
		return true
	}
	atoms := offer.Found.Atoms > 0
	if h.GroupCount == nil || !atoms && h.looksConjugate() {
		return false
	}
	gridFits := h.CountEffects(batch) <= groups.MaxEffects
	if batch[h.GroupCount.Name].Vals[0] > fewGroups {
		return gridFits
	}
	return offer.Rank != route.Asked || atoms && gridFits
}

// Rewrite implements route.Route.
func (Route) Rewrite(prog *flow.Program, stored belief.Reading) (route.Rewrite, error) {
	r, err := groups.Decode(stored)
	if err != nil {
		return nil, err
	}
	h, err := analyze(prog, r)
	if err != nil {
		return nil, err
	}
	if h.Atoms == 0 && h.Conjugate == NotConjugate {
		return nil, problem.Hint(fmt.Errorf("%s: the population has no conjugate virtual groups, and the reading gives them no atoms", prog.Name), belief.HintRestore)
	}
	if h.Conjugate == NotConjugate {
		h.Notes = append(h.Notes, "the population is not plainly normal, lognormal, beta or gamma, so the virtual groups are point atoms, which are less accurate")
	}
	return write(h)
}

// rewrite implements route.Rewrite and route.Exact.
type rewrite struct {
	groups.Rewrite
	form
	added addedNames
}

func (r *rewrite) bind(m *model.Model) *bound { return &bound{m, r} }

// LogLikelihood integrates each group out by forward sampling. It returns nil where that cannot be done.
func (r *rewrite) LogLikelihood(ctx context.Context, e model.Evidence, points *draws.Table) ([]float64, error) {
	if r.added.Forward.Output == "" {
		return nil, nil
	}
	each, err := r.bind(e.Model).Groups(e.Batch)
	if err != nil {
		return nil, err
	}
	return groups.Sum(ctx, len(each), points, func(ctx context.Context, k int) ([]float64, error) {
		all := space.Extend(e.Model.Sized, e.Model.Data(each[k].data, nil), points, rand.New(rand.NewPCG(1, 0)))
		return each[k].Forward(ctx, all, all.Select(flow.Names(r.Own)...), forwardDraws, uint32(each[k].Number))
	})
}

// Explain tells how the groups are dropped.
func (r *rewrite) Explain(batch standata.Data) []route.Section {
	population := route.Statements(r.Program, r.Prior)
	if stated := r.Reading.Population; stated != "" {
		population = []string{"as stated: " + stated}
	}
	effects := slicex.Map(r.Effects, func(e Effect) string { return r.Brief(e.Expr) })
	centring := map[bool]string{false: "centred", true: "non-centred"}[r.Shifted]
	population = append(population, centring+": the data see a group through "+strings.Join(effects, ", "))
	if predictors := r.added.Predictors; len(predictors) > 0 {
		population = append(population, "it depends on each group's "+strings.Join(predictors, ", "))
	}
	if r.Atoms > 0 {
		return r.Sections(batch, population, belief.Count(r.Atoms, "point atom")+" each")
	}
	return r.Sections(batch, population, fmt.Sprintf("conjugate to a %s population", r.Conjugate))
}

// hierarchy is a program in which the data depend on the hyperparameters only through each group's
// effects, so that a virtual group needs no rows.
type hierarchy struct {
	*groups.Hierarchy
	form
}

// form is what decides how the effects are integrated out.
type form struct {
	// Statements has the addends of each of Population if they are all plain "subject ~ family(...)"
	// and leave no subject out. Otherwise it is nil.
	Statements map[*flow.Statement][]*Statement
	Conjugate  Conjugate
	Logged     flow.Vars // subjects that are normal on the log scale

	// Effects are all that the likelihood knows of the parameters. If Shifted is false they are the
	// subjects themselves; if true, an affine function of them that depends on the hyperparameters.
	Effects []Effect
	Shifted bool

	// Atoms is the number of atoms in a virtual group, or 0 for conjugate virtual groups.
	Atoms int
}

func analyze(prog *flow.Program, r groups.Reading) (*hierarchy, error) {
	levels, err := groups.Analyze(prog, r)
	if err != nil {
		return nil, err
	}
	h := &hierarchy{levels, form{Atoms: r.Atoms}}
	if err := h.findEffects(); err != nil {
		return nil, err
	}
	h.findConjugate()
	// Another factor may still grow in its number of levels, but groups without rows keep no terms.
	h.Groups = nil
	h.markEstimated()
	return h, nil
}

// Package groups is the route on which a virtual observation is a group of a multi-level model,
// with its effects integrated out. The groups' own parameters are dropped with their batch, and the
// belief is about the others. docs/multilevel.md has the method.
//
// [Route] is the entry point. The program is analysed into a hierarchy (hierarchy.go). Where the data
// see the other parameters only through the effects, a virtual group is a closed form or some atoms:
// write*.go, prove.go and compress.go. Otherwise it holds its rows, and the files quadrature*.go
// integrate the effects out numerically.
package groups

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Route implements route.Route.
type Route struct{}

// The route's options.
const (
	groupsOption     = "groups"
	populationOption = "population"
	marginalOption   = "marginal"
	atomsOption      = "atoms"
)

// The atoms in a virtual group unless the user says: enough to reach the tails, and the paper's number.
const defaultAtoms, paperAtoms = 50, 10

// maxAtoms bounds the option, since every later fit evaluates each atom of each group.
const maxAtoms = 1000

// reading is the route's part of a belief.Reading.
type reading struct {
	Groups     []string `yaml:"groups,omitempty"`     // the parameters that belong to the groups
	Population string   `yaml:"population,omitempty"` // the user's statements of it, or "" to find it
	Atoms      int      `yaml:"atoms,omitempty"`      // in a virtual group; 0 if those are conjugate
	// Quadrature is set if a virtual group holds its rows, and its effects are integrated out numerically.
	Quadrature bool       `yaml:"quadrature,omitempty"`
	Runs       []runNames `yaml:"runs,omitempty"` // of the sets of rows that no index column gives to the groups
}

// Name implements route.Route.
func (Route) Name() string { return "groups" }

// Options implements route.Route.
func (Route) Options() []setting.Option {
	return []setting.Option{
		{Name: groupsOption, Default: []string(nil), Usage: "drop the group parameters `z,...` and keep the hyperparameters"},
		{Name: populationOption, Default: ""},
		{Name: marginalOption, Default: match.Auto, Stored: true, Check: setting.OneOf(match.Auto, Forward, SelfConsistent),
			Usage: "when groups are dropped, estimate their likelihood by `WAY`: auto, forward or self-consistent"},
		{Name: atomsOption, Default: 0, Stored: true, Check: setting.Between(0, maxAtoms), DefaultText: "50, or 10 with --method paper",
			Usage: "`N` atoms in each virtual group, where groups are made of atoms"},
	}
}

func marginalOf(s setting.Settings) string {
	return cmp.Or(setting.Get[string](s.Route, marginalOption), match.Auto)
}

// Admit offers to drop the groups if the user says so, or if each row has a parameter of its own.
func (Route) Admit(request route.Request) []route.Attempt {
	if request.KeepsGroups() {
		return nil
	}
	named, population := setting.Get[[]string](request.Options, groupsOption), setting.Get[string](request.Options, populationOption)
	rank := route.Asked
	if len(named) == 0 && population == "" {
		if _, perRow, _ := analysis.Guess(request.Program, request.Batch); perRow == nil || request.Rows != nil {
			return nil
		}
		rank = route.Usual
	}
	closed := route.Attempt{Rank: rank, IfTaken: secondFactor(request, named)}
	numeric := closed
	closed.Reading, closed.Refusal = read(request, named, population)
	s := request.Settings
	if s.Method == match.Paper || population != "" || s.Candidates == match.Predictive || setting.Get[int](s.Route, atomsOption) > 0 || marginalOf(s) != match.Auto {
		return []route.Attempt{closed}
	}
	numeric.Reading, numeric.Refusal = readForQuadrature(request, named)
	if closed.Refusal == nil && numeric.Refusal == nil && (request.Exact || isRough(request, closed.Reading, effectsOf(request, numeric.Reading), rank == route.Asked)) {
		closed.LastResort = true
		return []route.Attempt{numeric, closed}
	}
	if rank == route.Usual {
		numeric.Rank = route.Fallback
	}
	if numeric.Refusal != nil && closed.Refusal == nil {
		return []route.Attempt{closed}
	}
	return []route.Attempt{closed, numeric}
}

// fewGroups is the most groups for which a nearly conjugate form is worth its estimate, which takes
// several runs of the engine for each.
const fewGroups = 50

// isRough reports whether groups that hold their rows would serve better than a reading without them: one
// with atoms, which turn spiky as the population narrows, one that could not follow a summary, or one
// that is only nearly conjugate. That is worth its loss only for few groups that the user has asked to
// drop, or for more effects than quadrature can take.
func isRough(request route.Request, stored belief.Reading, effects int, asked bool) bool {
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
	if request.Batch[h.Count.Name].Vals[0] > fewGroups {
		return effects <= maxEffects
	}
	return !asked || own.Atoms > 0 && effects <= maxEffects
}

// read settles on conjugate virtual groups, or on atoms where those cannot serve.
func read(request route.Request, named []string, population string) (belief.Reading, error) {
	rows, own, err := findGroups(request.Program, request.Batch, named)
	if err != nil {
		return belief.Reading{}, err
	}
	if len(own) == 0 {
		return belief.Reading{}, noGroups(request.Program, named)
	}
	r := reading{Groups: own, Population: population}
	h, err := analyze(request.Program, analysis.Choice{Rows: rows}, r)
	if err != nil {
		return belief.Reading{}, err
	}
	switch atoms := setting.Get[int](request.Settings.Route, atomsOption); {
	case request.Settings.Method == match.Paper:
		r.Atoms = cmp.Or(atoms, paperAtoms)
	case h.Conjugate == NotConjugate:
		r.Atoms = cmp.Or(atoms, defaultAtoms)
	}
	return belief.NewReading(rows, r), nil
}

func noGroups(prog *flow.Program, named []string) error {
	if len(named) > 0 {
		return problem.Hint(prog.Errorf(prog.Global(named[0]).Decl, "%s has an element for each group, but no parameter has", named[0]),
			"declare the groups' parameters with the same size, or leave out --groups")
	}
	return problem.Hint(fmt.Errorf("%s: no parameter has exactly one element for each row", prog.Name), "name the groups' parameters with --groups")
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
	if own.Quadrature {
		r := &integrated{hierarchy: h}
		r.text, r.added, err = writeIntegrated(h)
		return r, err
	}
	if h.Atoms > 0 && h.Conjugate == NotConjugate {
		h.Notes = append(h.Notes, "the population is not plainly normal, lognormal, beta or gamma, so the virtual groups are point atoms, which are less accurate")
	}
	r := &rewrite{hierarchy: h, stated: own.Population}
	r.text, r.added, err = write(h)
	return r, err
}

// Describe implements route.Route.
func (Route) Describe(v belief.Virtual) route.Words {
	count := belief.Count(v.Count, "virtual group")
	words := route.Words{
		Kept:    count + " (" + v.Source + ")",
		Are:     "A virtual group has a weight, and tells about the population as a real group does. The effects of single groups are not carried on: ",
		Reveals: "Each virtual group is made from what the data say about one real group, and may give away that group's estimate or counts, and its predictors.",
	}
	switch v.Source {
	case match.Kept:
		words.Kept, words.Reveals = belief.Count(v.Count, "group")+", kept whole", "The belief holds every group's real rows."
		words.Are = "The groups are kept as they came, with their effects as parameters, until it pays to integrate those out."
	case fromQuadrature:
		words.Kept, words.Reveals = count+", each with its rows (quadrature)", "Each virtual group holds the real rows of one real group."
		words.Are += "they are integrated out numerically."
	case fromConjugate:
		words.Are += "they are integrated out in closed form."
	default:
		words.Are += "each is replaced by a few weighted values."
	}
	return words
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
func (r *rewrite) Count(batch standata.Data) int { return r.groupsIn(r.text.Whole, batch) }

func (h *hierarchy) groupsIn(whole evidence.Layout, batch standata.Data) int {
	if h.Count == nil {
		return min(1, whole.Len(batch))
	}
	return whole[0].Len(batch)
}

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

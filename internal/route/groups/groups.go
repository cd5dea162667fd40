// Package groups has what the two routes that drop the groups of a multi-level model share. On both, the
// groups' own parameters go with their batch, and the belief is about the others. The route conjugate
// stands for a group without its rows, and the route quadrature keeps those.
//
// [Find] finds the groups, [Analyze] divides the program into its levels, and a [Writer] writes Stan
// functions that run the program on one group.
package groups

import (
	"cmp"
	"fmt"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Name is the name under which beliefs store both routes. Their readings tell them apart.
const Name = "groups"

// The routes' options.
const (
	groupsOption     = "groups"
	populationOption = "population"
	marginalOption   = "marginal"
	atomsOption      = "atoms"
)

// The ways to estimate a group's marginal likelihood, besides match.Auto.
const (
	Forward        = "forward"
	SelfConsistent = "self-consistent"
)

// maxAtoms bounds the option, since every later fit evaluates each atom of each group.
const maxAtoms = 1000

// Options returns the options of both routes.
func Options() []setting.Option {
	return []setting.Option{
		{Name: groupsOption, Default: []string(nil), Usage: "drop the group parameters `z,...` and keep the hyperparameters"},
		{Name: populationOption, Default: ""},
		{Name: marginalOption, Default: match.Auto, Stored: true, Check: setting.OneOf(match.Auto, Forward, SelfConsistent),
			Usage: "when groups are dropped, estimate their likelihood by `WAY`: auto, forward or self-consistent"},
		{Name: atomsOption, Default: 0, Stored: true, Check: setting.Between(0, maxAtoms), DefaultText: "50, or 10 with --method paper",
			Usage: "`N` atoms in each virtual group, where groups are made of atoms"},
	}
}

// MarginalOf returns the way to estimate a group's marginal likelihood.
func MarginalOf(s setting.Settings) string {
	return cmp.Or(setting.Get[string](s.Route, marginalOption), match.Auto)
}

// AtomsOf returns the number of atoms that the user has asked for, or 0.
func AtomsOf(s setting.Settings) int { return setting.Get[int](s.Route, atomsOption) }

// VirtualGroupsAre begins the description of virtual groups. A route adds what becomes of the effects.
const VirtualGroupsAre = "A virtual group has a weight, and tells about the population as a real group does. The effects of single groups are not carried on: "

// Reading says how to read a multi-level program. Both routes store it in a belief.Reading.
type Reading struct {
	analysis.Choice `yaml:"-"`

	Groups     []string `yaml:"groups,omitempty"`     // the parameters that belong to the groups
	Population string   `yaml:"population,omitempty"` // the user's statements of it, or "" to find it
	Atoms      int      `yaml:"atoms,omitempty"`      // in a virtual group, if that is made of atoms
	// Quadrature is set if a virtual group holds its rows, and its effects are integrated out numerically.
	Quadrature bool   `yaml:"quadrature,omitempty"`
	Runs       []Runs `yaml:"runs,omitempty"` // of the sets of rows that no index column gives to the groups
}

// Decode returns the reading that a belief has stored.
func Decode(stored belief.Reading) (Reading, error) {
	r := Reading{Choice: analysis.Choice{Rows: stored.Rows, Summaries: stored.Summaries}}
	err := stored.Decode(&r)
	if err == nil && (r.Quadrature && (r.Population != "" || r.Atoms != 0) || !r.Quadrature && r.Runs != nil) {
		err = problem.Hint(fmt.Errorf("the reading in %s mixes groups that hold their rows with groups that do not", belief.ManifestFile), belief.HintRestore)
	}
	return r, err
}

// Stored undoes Decode for a new reading.
func (r Reading) Stored() belief.Reading { return belief.NewReading(r.Rows, r) }

// Offer is the beginning of an attempt to drop the groups.
type Offer struct {
	route.Attempt // it has no reading yet, but a refusal if no groups were found

	Named []string // the parameters that the user has named
	Found Reading  // as far as both routes agree on it
}

// Consider offers to drop the groups if the user says so, or if each row has a parameter of its own.
func Consider(request route.Request) (offer Offer, ok bool) {
	named := setting.Get[[]string](request.Options, groupsOption)
	population := setting.Get[string](request.Options, populationOption)
	offer = Offer{Attempt: route.Attempt{Rank: route.Asked}, Named: named}
	if request.KeepsGroups() {
		return offer, false
	}
	if len(named) == 0 && population == "" {
		if _, perRow, _ := analysis.Guess(request.Program, request.Batch); perRow == nil || request.Rows != nil {
			return offer, false
		}
		offer.Rank = route.Usual
	}
	offer.Found, offer.Refusal = Find(request.Program, request.Batch, named)
	if offer.Refusal == nil {
		offer.IfTaken = secondFactor(request.Program, offer.Found, named)
	}
	offer.Found.Population = population
	return offer, true
}

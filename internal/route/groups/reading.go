package groups

import (
	"fmt"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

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

// Package groups has what the two routes that drop the groups of a multi-level model share. On both, the
// groups' own parameters go with their batch, and the belief is about the others. The route conjugate
// stands for a group without its rows, and the route quadrature keeps those.
//
// [Find] finds the groups, [Analyze] divides the program into its levels, and a [Writer] writes Stan
// functions that run the program on one group.
package groups

import (
	"cmp"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/compress/match"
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

package quadrature

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// rule is a way to integrate a group's effects out. From a stored centre and spread it takes so many
// Newton steps, none longer than reach sds, and lays a grid of Gauss-Hermite nodes where they end.
type rule struct {
	steps, nodes int
	reach        float64
	// misfit, unless it is 0, guards against a density that is far narrower than the grid, as a population
	// with heavy tails is at a small scale. The nodes overrate it, enough to make a false mode. So the answer
	// is lowered by what the KL between their due shares and their actual ones exceeds misfit.
	misfit int
}

// unbounded is a reach that never binds. The others keep a Newton step from overshooting where the log
// density is far from quadratic, at the price of more steps to a distant mode.
const unbounded, damped, gentle = 1e6, 8, 2

// rules are ever finer. The first is exact where the effects are normal given the data, and a grid
// of two effects ends at maxGrid nodes.
var rules = []rule{
	{1, 1, unbounded, 0}, {1, 3, damped, 0}, {1, 5, damped, 0}, {2, 5, damped, 0}, {2, 7, damped, 0},
	{3, 11, damped, 0}, {4, 15, damped, 0}, {5, 25, damped, 0}, {6, 41, damped, 0},
}

const maxGrid = 15 * 15

// thrifty is worth a try with two effects, where a step costs less than more nodes do.
var thrifty = rule{2, 3, damped, 0}

// asGiven evaluates a group's density at its centre, and integrates nothing.
var asGiven = rule{0, 1, unbounded, 0}

// rulesFor returns the rules for so many effects. The last serves only to judge the others.
func rulesFor(effects int) []rule {
	if effects > groups.MaxEffects {
		return []rule{rules[0], {2, 1, unbounded, 0}}
	}
	return slicex.Filter(rules, func(r rule) bool { return math.Pow(float64(r.nodes), float64(effects)) <= maxGrid })
}

// tabulated lists the numbers of nodes in the table. It is part of the format: only add to its end.
var tabulated = []int{1, 3, 5, 7, 11, 15, 25, 41}

// nodeTable returns, for each number of nodes in turn, the nodes for a standard normal and the logs
// of their weights over its density.
func nodeTable() (nodes, logWeights []float64) {
	for _, n := range tabulated {
		x, w := make([]float64, n), make([]float64, n)
		quad.Hermite{}.FixedLocations(x, w, math.Inf(-1), math.Inf(1))
		for i := range x {
			nodes, logWeights = append(nodes, math.Sqrt2*x[i]), append(logWeights, math.Log(math.Sqrt2*w[i])+x[i]*x[i])
		}
	}
	return nodes, logWeights
}

// values returns the rule as the first values of a virtual group.
func (r rule) values() []float64 {
	before := 0
	for _, n := range tabulated[:slices.Index(tabulated, r.nodes)] {
		before += n
	}
	return []float64{float64(r.steps), float64(r.nodes), float64(before), r.reach, float64(r.misfit)}
}

// ruleOf returns the rule of a virtual group.
func ruleOf(group evidence.Row) rule {
	v := group.Vals
	return rule{steps: int(v[0]), nodes: int(v[1]), reach: v[3], misfit: int(v[4])}
}

// apply returns copies of some virtual groups that use the rule.
func (r rule) apply(groups []evidence.Row) []evidence.Row {
	out := slices.Clone(groups)
	for i := range out {
		out[i].Vals = slices.Clone(out[i].Vals)
		copy(out[i].Vals, r.values())
	}
	return out
}

// cost returns how often the rule computes a group's density.
func (r rule) cost(effects int) int {
	return r.steps*(1+2*effects+effects*(effects-1)/2) + int(math.Pow(float64(r.nodes), float64(effects)))
}

// Where integrating the effects out fails or gains nothing, the groups are kept whole. The weighted program
// then has their effects as parameters, which is exact, and costs what the user's program does. Such a
// group is pending: each later step may still integrate it out.

// pendingMisfit marks the rule of a pending group. The guard never binds at so large a value.
const pendingMisfit = 1000

// groupWork is how many times as long the sampler takes over the density of a virtual group, which is a call of its own,
// as over that of a group in a batch.
const groupWork = 4

// pendingRule returns the rule of a pending group. It is used only once a discount has changed the group's weight, since
// it is the integral that must be raised to that power. So it is the finest that is ever chosen.
func pendingRule(effects int) rule {
	all := rulesFor(effects)
	by := all[len(all)-2]
	by.misfit = pendingMisfit
	return by
}

// hiddenColumns returns the columns of the parameter name, which has the effects of the whole groups.
func hiddenColumns(name string, groups evidence.Set, misfit, centres string) func(standata.Data) []string {
	return func(data standata.Data) (columns []string) {
		whole := 0
		for k, weight := range data[groups.Weight].Vals {
			if weight == 1 && data[misfit].Vals[k] == pendingMisfit {
				whole++
			}
		}
		for i := 0; whole > 0 && i < whole*data[centres].Dims[1]; i++ {
			columns = append(columns, fmt.Sprintf("%s.%d.%d", name, 1+i%whole, 1+i/whole))
		}
		return columns
	}
}

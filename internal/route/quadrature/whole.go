package quadrature

import (
	"fmt"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/evidence"
)

// Where integrating the effects out fails or gains nothing, the groups are kept whole. The weighted program
// then has their effects as parameters, which is exact, and costs what the user's program does. Such a
// group is pending: each later step may still integrate it out.

// pendingMisfit marks the rule of a pending group. The guard never binds at so large a value.
const pendingMisfit = 1000

// wholeCost is how many times as long the sampler takes over a pending group as over a group of the batch.
const wholeCost = 2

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

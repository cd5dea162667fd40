package stanlib

import (
	"maps"
	"slices"
)

var ElementwiseNames = elementwise

// Distributions lists the names in all the tables.
func Distributions() []string {
	return slices.Concat(slices.Collect(maps.Keys(families)), slices.Collect(maps.Keys(glms)), slices.Collect(maps.Keys(joint)))
}

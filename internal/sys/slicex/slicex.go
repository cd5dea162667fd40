// Package slicex has what the standard package slices lacks. Nothing here changes its arguments.
package slicex

import "slices"

// Filter returns the items for which keep is true.
func Filter[T any](items []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !keep(item) })
}

// Pick returns the items at some positions, or nil if there are no items or no positions.
func Pick[T any](items []T, positions []int) []T {
	if len(items) == 0 || len(positions) == 0 {
		return nil
	}
	picked := make([]T, len(positions))
	for k, i := range positions {
		picked[k] = items[i]
	}
	return picked
}

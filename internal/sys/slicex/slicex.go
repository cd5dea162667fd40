// Package slicex has what the standard package slices lacks. Nothing here changes its arguments.
package slicex

import (
	"cmp"
	"slices"
)

// Filter returns the items for which keep is true.
func Filter[T any](items []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !keep(item) })
}

// Pick returns the items at some positions, or nil if there are no items or no positions.
func Pick[T any](items []T, positions []int) []T {
	if len(items) == 0 {
		return nil
	}
	return Map(positions, func(i int) T { return items[i] })
}

// Map returns what f makes of each item, or nil if there are none.
func Map[T, U any](items []T, f func(T) U) []U {
	if len(items) == 0 {
		return nil
	}
	out := make([]U, len(items))
	for i, item := range items {
		out[i] = f(item)
	}
	return out
}

// FlatMap joins the lists that f makes of the items. It returns nil if they are all empty.
func FlatMap[T, U any](items []T, f func(T) []U) []U { return slices.Concat(Map(items, f)...) }

// Find returns the first item that matches, or the zero value.
func Find[T any](items []T, match func(T) bool) (found T) {
	if i := slices.IndexFunc(items, match); i >= 0 {
		found = items[i]
	}
	return found
}

// Distinct returns the first of each value, in their order.
func Distinct[T comparable](items []T) (out []T) {
	seen := map[T]bool{}
	for _, item := range items {
		if !seen[item] {
			seen[item], out = true, append(out, item)
		}
	}
	return out
}

// Union returns the different items of some lists, sorted.
func Union[T cmp.Ordered](lists ...[]T) []T {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(lists...))))
}

// Indices returns 0 to n-1.
func Indices(n int) []int {
	indices := make([]int, n)
	for i := range indices {
		indices[i] = i
	}
	return indices
}

// Count returns the number of items for which test is true.
func Count[T any](items []T, test func(T) bool) int { return len(Filter(items, test)) }

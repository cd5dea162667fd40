package identifiers

import (
	"maps"
	"slices"

	"github.com/stanwvo/stanwvo/internal/check/overlap"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// labelled returns the columns that may name things: text, and whole numbers that are no mere measurements.
func (cs Columns) labelled() Columns {
	labels := cs.where(func(c Column) bool {
		numbered := whole(c.Numbers) && (c.named || c.counter || serial(c.Numbers)) && (!c.counter || !lineNumber.MatchString(c.Name))
		return !c.read && c.dates == nil && (c.worded() || numbered)
	})
	slices.SortStableFunc(labels, func(a, b Column) int { return min(len(a.Numbers), 1) - min(len(b.Numbers), 1) }) // text first
	return labels[:min(len(labels), mostJoined)]
}

// Labels returns the keys that give each row a label of its own, where a row is a group. A count of the
// rows is one only if there is no other.
func (cs Columns) Labels() (keys []Key) {
	differ := func(k Key) bool { return countDistinct(k.IDs) == len(k.IDs) }
	labels := cs.labelled()
	for _, counter := range []bool{false, true} {
		some := labels.where(func(c Column) bool { return c.counter == counter && (c.len() > 1 || c.named) })
		for _, c := range some {
			if key := (Columns{c}).key(true); differ(key) {
				keys = append(keys, key)
			}
		}
		varied := some.where(func(c Column) bool { return countDistinct(c.hashes(true)) > 1 })
		if keys == nil && len(varied) > 1 && differ(varied.key(true)) {
			keys = append(keys, varied.key(true))
		}
		if keys != nil {
			break
		}
	}
	return keys
}

// KnownLabels returns the keys under which a ledger has labels.
func (cs Columns) KnownLabels(ledger overlap.Ledger) []Key {
	return cs.known(cs.labelled(), ledger, true)
}

// ByGroup returns the columns that have one value in each of so many groups, with a row for each group.
// index has the group of each row, counting from 1.
func (cs Columns) ByGroup(index []float64, groups int) Columns {
	first := slices.Repeat([]int{-1}, groups)
	for row, g := range slices.Backward(index) {
		first[int(g)-1] = row
	}
	if slices.Contains(first, -1) {
		return nil
	}
	return cs.where(func(c Column) bool {
		for row, g := range index {
			if c.read || c.text(row) != c.text(first[int(g)-1]) {
				return false
			}
		}
		return true
	}).Take(first)
}

// Arms are hashes of the labels that one key gives to rows which every file has again, in their first order.
type Arms []uint32

// Arms returns them for each key of Labels.
func (cs Columns) Arms() []Arms {
	return slicex.Map(cs.Labels(), func(key Key) Arms { return key.columns.arms() })
}

// arms takes no notice of the headers, which may change.
func (cs Columns) arms() Arms {
	arms := make(Arms, cs[0].len())
	for _, c := range cs {
		for i, label := range c.hashes(true) {
			arms[i] += uint32(label>>32) ^ uint32(label)
		}
	}
	return arms
}

// Match returns the row that has each of the earlier arms, by the first of their keys that some
// columns have again. It returns nil if there is none.
func (cs Columns) Match(earlier []Arms) []int {
	current := cs.Arms()
	for _, c := range cs.where(func(c Column) bool { return !c.read && !lineNumber.MatchString(c.Name) }) {
		current = append(current, Columns{c}.arms())
	}
	return matchArms(earlier, current)
}

// SameArms reports whether two beliefs have the same labels in the same order, by the first key that they share.
func SameArms(ours, theirs []Arms) bool {
	rows := matchArms(ours, theirs)
	return rows != nil && slices.IsSorted(rows)
}

// matchArms finds the first earlier key whose labels a current one has too, each once. It returns where
// they stand in that, or nil.
func matchArms(earlier, current []Arms) []int {
	for _, old := range earlier {
		for _, arms := range current {
			at := map[uint32]int{}
			for row, label := range arms {
				at[label] = row
			}
			if slices.Equal(slices.Sorted(maps.Keys(at)), slices.Sorted(slices.Values(old))) && len(arms) == len(old) {
				return slicex.Map(old, func(label uint32) int { return at[label] })
			}
		}
	}
	return nil
}

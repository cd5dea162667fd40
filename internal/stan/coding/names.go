package coding

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/stan/usertext"
)

// Names returns the names along an axis of a variable, counted from 1, or nil.
func (c Coding) Names(variable string, axis int) []string {
	for _, a := range c.Axes {
		if a.Variable == variable && a.Axis == axis {
			return a.Names
		}
	}
	return nil
}

// SetNames records the names along an axis.
func (c *Coding) SetNames(variable string, axis int, names []string) {
	c.Axes = slices.DeleteFunc(c.Axes, func(a Axis) bool { return a.Variable == variable && a.Axis == axis })
	c.Axes = append(c.Axes, Axis{variable, axis, names})
}

// Locate returns the position in current of each of the old names, or -1 for one that is gone.
// A name may have changed its case, spaces or punctuation. One that occurs several times keeps
// the order of its occurrences.
func Locate(old, current []string) []int {
	at, taken := slices.Repeat([]int{-1}, len(old)), make([]bool, len(current))
	for _, spell := range []func(string) string{func(name string) string { return name }, usertext.FoldLabel, usertext.Fold} {
		if !slices.Contains(at, -1) {
			break
		}
		free := map[string][]int{}
		for j, name := range current {
			if !taken[j] {
				free[spell(name)] = append(free[spell(name)], j)
			}
		}
		for i, name := range old {
			if key := spell(name); at[i] < 0 && len(free[key]) > 0 {
				at[i], free[key] = free[key][0], free[key][1:]
				taken[at[i]] = true
			}
		}
	}
	return at
}

// SetColumns records the headers that fill a variable.
func (c *Coding) SetColumns(variable string, headers []string) {
	if c.Columns == nil {
		c.Columns = map[string][]string{}
	}
	c.Columns[variable] = headers
}

// MatrixColumns returns the names of the columns of a variable that has rows and columns, whether
// a table or an R dump gave them, or nil.
func (c Coding) MatrixColumns(variable string) []string {
	for _, names := range [][]string{c.Columns[variable], c.Names(variable, 2), c.Names(variable, 1)} {
		if names != nil {
			return names
		}
	}
	return nil
}

// Moved reports whether a name that both lists have stands at different positions in them.
func Moved(old, current []string) bool {
	for i, at := range Locate(old, current) {
		if at >= 0 && at != i {
			return true
		}
	}
	return false
}

package codebook

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/usertext"
)

// Describe returns a printable line for each part of the codebook, with every name and label.
func (c Codebook) Describe() []string {
	return c.describe(Codebook{}, func(items []string) string { return strings.Join(items, ", ") })
}

// Brief is Describe with long lists cut short.
func (c Codebook) Brief() []string { return c.Since(Codebook{}) }

// Since is Brief for what c has and old has not.
func (c Codebook) Since(old Codebook) []string { return c.describe(old, usertext.List) }

func (c Codebook) describe(old Codebook, list func([]string) string) (lines []string) {
	add := func(format string, args ...any) {
		lines = append(lines, usertext.Printable(fmt.Sprintf(format, args...)))
	}
	var columns []string
	for _, variable := range slices.Sorted(maps.Keys(c.Columns)) {
		if headers := c.Columns[variable]; !slices.Equal(headers, old.Columns[variable]) {
			columns = append(columns, variable+" from "+list(headers))
		}
	}
	if columns != nil {
		add("the table's columns fill %s", strings.Join(columns, "; "))
	}
	for _, a := range c.Axes {
		if !slices.Equal(a.Names, old.Names(a.Variable, a.Axis)) {
			add("%s[%si] goes by name: %s", a.Variable, strings.Repeat(",", a.Axis-1), list(numbered(a.Names, 1)))
		}
	}
	for _, l := range c.Labels {
		at, names := old.Find(l.Size, l.Of[0]), numbered(l.Names, l.first())
		switch {
		case at < 0 && l.Dropped && len(names) == 0:
			add("the labels of %s are numbered anew in each batch", c.titles(l.Of))
		case len(names) == 0:
		case at < 0 && l.Dropped:
			add("the labels of %s are numbered anew in each batch; in this one, %s", c.titles(l.Of), list(names))
		case at < 0:
			add("the labels of %s are numbered %s", c.titles(l.Of), list(names))
		case !l.Dropped && len(names) > len(old.Labels[at].Names):
			add("new labels of %s are numbered %s", c.titles(l.Of), list(names[len(old.Labels[at].Names):]))
		}
	}
	if fields := slices.DeleteFunc(slices.Clone(c.YesNo), func(field string) bool { return slices.Contains(old.YesNo, field) }); len(fields) > 0 {
		add("in %s, yes or true is 1, and no or false is 0", c.titles(fields))
	}
	for _, field := range slices.Sorted(maps.Keys(c.Dates)) {
		if order, known := old.Dates[field]; known && order == c.Dates[field] {
			continue
		}
		order := map[Order]string{DayFirst: ", written with the day first,", MonthFirst: ", written with the month first,"}[c.Dates[field]]
		add("the dates of %s%s are days since %s, the earliest in the first batch", c.titles([]string{field}), order, c.Origin)
	}
	return lines
}

// numbered returns "Harbour = 1" and so on.
func numbered(names []string, first int) (items []string) {
	for i, name := range names {
		items = append(items, fmt.Sprintf("%s = %d", name, first+i))
	}
	return items
}

// titles names fields for people: the column of a matrix by its header, if it has one.
func (c Codebook) titles(fields []string) string {
	titles := slices.Clone(fields)
	for i, field := range fields {
		for k, header := range c.Columns[Variable(field)] {
			if Field(Variable(field), k) == field {
				titles[i] = header
			}
		}
	}
	return strings.Join(titles, " and ")
}

// Package coding keeps what the names, labels and dates of a user's files stand for.
//
// A [Coding] is made as the first batch is read, stored in the belief, and handed back for each
// later batch, so that the same text always becomes the same number. [Align] joins the codings of
// beliefs that were made apart.
//
// A field is what one column of a table fills: a variable such as y, or a column of one, as X[,2].
package coding

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// Coding tells how files became Stan data. The zero value stands for plain numbers under the
// program's own names. It is never modified once a batch has been read with it.
type Coding struct {
	// Columns has the headers that fill each variable, where they are not its own name.
	Columns map[string][]string `yaml:"columns,flow,omitempty" json:"columns,omitempty"`
	// Axes has the names that R dumps gave to the columns of a matrix, or along any other axis.
	Axes   []Axis   `yaml:"axes,omitempty" json:"axes,omitempty"`
	Labels []Labels `yaml:"labels,omitempty" json:"labels,omitempty"`
	// YesNo lists the fields that were written as yes and no, or as true and false.
	YesNo []string `yaml:"yes_no,flow,omitempty" json:"yes_no,omitempty"`
	// Dates has the fields that were written as dates, with the order that they have shown.
	Dates map[string]Order `yaml:"dates,flow,omitempty" json:"dates,omitempty"`
	// Origin is day 0, as 2025-01-31. All fields share it, so that their differences are right.
	Origin string `yaml:"origin,omitempty" json:"origin,omitempty"`
	// Mark is the decimal mark of the first text file that had more than plain decimal points, and Thousands is
	// set if it had separators between its thousands. They settle what 1.256 means in a later one.
	Mark      string `yaml:"mark,omitempty" json:"mark,omitempty"`
	Thousands bool   `yaml:"thousands,omitempty" json:"thousands,omitempty"`
}

// Axis names the positions along one axis of a variable.
type Axis struct {
	Variable string   `yaml:"variable" json:"variable"`
	Axis     int      `yaml:"axis" json:"axis"` // counted from 1
	Names    []string `yaml:"names,flow" json:"names"`
}

// Field names the field for a zero-based column of a matrix.
func Field(variable string, column int) string { return fmt.Sprintf("%s[,%d]", variable, column+1) }

// Variable returns the variable that a field belongs to.
func Variable(field string) string {
	variable, _, _ := strings.Cut(field, "[")
	return variable
}

// Clone returns a copy whose entries may be replaced. The lists of names in them are shared.
func (c Coding) Clone() Coding {
	c.Columns, c.Dates = maps.Clone(c.Columns), maps.Clone(c.Dates)
	c.Axes, c.Labels, c.YesNo = slices.Clone(c.Axes), slices.Clone(c.Labels), slices.Clone(c.YesNo)
	return c
}

// Check refuses a coding that no batch could have made, as one that was edited may be.
func (c Coding) Check() error {
	if _, err := time.Parse(time.DateOnly, c.Origin); err != nil && (c.Origin != "" || len(c.Dates) > 0) {
		return fmt.Errorf("the origin of its dates is %q, and not a date", c.Origin)
	}
	for field, order := range c.Dates {
		if order != Unknown && order != DayFirst && order != MonthFirst {
			return fmt.Errorf("the dates of %q have the unknown order %q", field, order)
		}
	}
	for variable, headers := range c.Columns {
		if len(headers) == 0 {
			return fmt.Errorf("%q has no columns", variable)
		}
	}
	for i, l := range c.Labels {
		if len(l.Of) == 0 || c.Find(l.Size, l.Of[0]) != i {
			return fmt.Errorf("the labels in entry %d belong to no variable, or to one that has others", i+1)
		}
		if label, ok := repeated(l.Names); ok {
			return fmt.Errorf("%q has the label %q twice", l.Of[0], label)
		}
	}
	return nil
}

func repeated(names []string) (string, bool) {
	seen := make(map[string]bool, len(names))
	for _, name := range names {
		if seen[name] {
			return name, true
		}
		seen[name] = true
	}
	return "", false
}

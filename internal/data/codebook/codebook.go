// Package codebook keeps what the names, labels and dates of a user's files stand for.
//
// A [Codebook] is made as the first batch is read, stored in the belief, and handed back for each
// later batch, so that the same text always becomes the same number. [Align] joins the codebooks of
// beliefs that were made apart.
//
// A field is what one column of a table fills: a variable such as y, or a column of one, as X[,2].
package codebook

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Codebook tells how files became Stan data. The zero value stands for plain numbers under the
// program's own names. It is never modified once a batch has been read with it.
type Codebook struct {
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
func (c Codebook) Clone() Codebook {
	c.Columns, c.Dates = maps.Clone(c.Columns), maps.Clone(c.Dates)
	c.Axes, c.Labels, c.YesNo = slices.Clone(c.Axes), slices.Clone(c.Labels), slices.Clone(c.YesNo)
	return c
}

// Check refuses a codebook that no batch could have made, as one that was edited may be.
func (c Codebook) Check() error {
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

// repeated returns an item that a list has twice, if there is one.
func repeated[T cmp.Ordered](items []T) (item T, found bool) {
	sorted := slices.Sorted(slices.Values(items))
	for i := 1; i < len(sorted) && !found; i++ {
		item, found = sorted[i], sorted[i] == sorted[i-1]
	}
	return item, found
}

// Names returns the names along an axis of a variable, counted from 1, or nil.
func (c Codebook) Names(variable string, axis int) []string {
	return slicex.Find(c.Axes, func(a Axis) bool { return a.Variable == variable && a.Axis == axis }).Names
}

// SetNames records the names along an axis.
func (c *Codebook) SetNames(variable string, axis int, names []string) {
	c.Axes = slices.DeleteFunc(c.Axes, func(a Axis) bool { return a.Variable == variable && a.Axis == axis })
	c.Axes = append(c.Axes, Axis{variable, axis, names})
}

// SetColumns records the headers that fill a variable.
func (c *Codebook) SetColumns(variable string, headers []string) {
	if c.Columns == nil {
		c.Columns = map[string][]string{}
	}
	c.Columns[variable] = headers
}

// MatrixColumns returns the names of the columns of a variable that has rows and columns, whether
// a table or an R dump gave them, or nil.
func (c Codebook) MatrixColumns(variable string) []string {
	return slicex.Find([][]string{c.Columns[variable], c.Names(variable, 2), c.Names(variable, 1)}, func(names []string) bool { return names != nil })
}

// Moved reports whether a name that both lists have stands at different positions in them.
func Moved(old, current []string) bool {
	for i, at := range usertext.Locate(old, current) {
		if at >= 0 && at != i {
			return true
		}
	}
	return false
}

// AskColumns returns a question unless the user has said that a variable's columns are those that it had before.
func AskColumns(answers question.Answers, kind question.Kind, variable string, cause error, remedy string) error {
	_, err := answers.Ask(question.Question{Kind: kind, Subject: variable, Cause: cause,
		Choices: []question.Choice{{If: "they are the same columns, in the same order", Word: kind.Words[0]}, {If: "not", Remedy: remedy}}})
	return err
}

// Same reports whether two codebooks give the data the same names and meanings, however their numbers were spelled.
func (c Codebook) Same(other Codebook) bool {
	spelled := func(c Codebook) string {
		c = c.Lasting()
		text, _ := json.Marshal(Codebook{Columns: c.Columns, Axes: c.Axes, Labels: c.Labels, Origin: c.Origin}) // it holds only text and numbers
		return string(text)
	}
	return spelled(c) == spelled(other)
}

// SameLabels reports whether two codebooks have the same labels, and in the same order where the user has chosen one.
func (c Codebook) SameLabels(other Codebook) bool {
	return len(c.Labels) == len(other.Labels) && !slices.ContainsFunc(c.Labels, func(l Labels) bool {
		at := other.Find(l.Size, l.Of[0])
		if at < 0 || l.Stated != other.Labels[at].Stated {
			return true
		}
		if l.Stated || l.FromZero {
			return !slices.Equal(l.Names, other.Labels[at].Names)
		}
		return !slices.Equal(slicex.Union(l.Names), slicex.Union(other.Labels[at].Names))
	})
}

package coding

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/stan/usertext"
	"github.com/stanwvo/stanwvo/internal/sys/question"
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

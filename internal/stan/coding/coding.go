// Package coding keeps what the names, labels and dates of a user's files stand for.
//
// A [Coding] is made as the first batch is read, stored in the belief, and handed back for each
// later batch, so that the same text always becomes the same number.
package coding

import "slices"

// Coding tells how files became Stan data. The zero value stands for plain numbers under the
// program's own names. It is never modified once a batch has been read with it.
type Coding struct {
	// Axes has the names that R dumps gave to the columns of a matrix, or along any other axis.
	Axes []Axis `yaml:"axes,omitempty" json:"axes,omitempty"`
}

// Axis names the positions along one axis of a variable.
type Axis struct {
	Variable string   `yaml:"variable" json:"variable"`
	Axis     int      `yaml:"axis" json:"axis"` // counted from 1
	Names    []string `yaml:"names,flow" json:"names"`
}

// Clone returns a copy whose entries may be replaced. The lists of names in them are shared.
func (c Coding) Clone() Coding {
	c.Axes = slices.Clone(c.Axes)
	return c
}

package datafile

import (
	"encoding/json"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Column is a column of a table, or a flat list in another file, whether or not the program reads it.
type Column struct {
	Name     string
	Variable string    // the one that it fills, or ""
	Numbers  []float64 // if every cell is a number
	Cells    [][]byte  // otherwise
}

// Columns returns those of the batch's file, with the rows that DropMissing left out. It cannot fail.
func (b Batch) Columns() (columns []Column) {
	c := b.read
	if t := c.file.table; t != nil {
		var textual []int
		for j, name := range t.Names {
			columns = append(columns, Column{Name: name, Numbers: t.Numbers(j)})
			if t.Numbers(j) == nil {
				textual = append(textual, j)
			}
		}
		for k, cells := range t.Cells(textual) {
			columns[textual[k]].Cells = cells
		}
		for name, p := range c.picks {
			for _, j := range p.columns {
				columns[j].Variable = name
			}
		}
		return columns
	}
	for _, key := range c.file.keys {
		column, words := Column{Name: key}, []string(nil)
		if c.used[key] {
			column.Variable = key
		}
		if a, err := c.file.vars[key](); err == nil && len(a.dims) <= 1 {
			column.Numbers = a.vals
		} else if json.Unmarshal(c.file.lists[key], &words) == nil {
			column.Cells = slicex.Map(words, func(word string) []byte { return []byte(word) })
		}
		columns = append(columns, column)
	}
	return columns
}

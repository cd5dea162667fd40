package codegen

import (
	"fmt"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
)

// Resized spells the type of a variable of the rows, without constraints, with another number of rows.
func (w *Writer) Resized(v *flow.Var, axis int, size string) string {
	dims := w.HeldPrinter(nil).Texts(v.Dims())
	dims[axis] = size
	return flow.Sized(v.Type(), dims)
}

// Along spells an index to one axis of a variable.
func Along(name string, axis int, index string) string {
	return name + "[" + strings.Repeat(":, ", axis) + index + "]"
}

// Take returns an argument that is the elements of a column after the first skip, as many as count
// says, and the lines that must come before it.
func (w *Writer) Take(v *flow.Var, column string, axis int, skip, count string) (lines []string, arg string) {
	sizes := sizesOf(column, 0, len(v.Dims()))
	sizes[axis] = count
	return w.passable(v, Along(column, axis, "("+skip+" + 1):("+skip+" + "+count+")"), sizes)
}

// Element is Take for one element of an array of values of v.
func (w *Writer) Element(v *flow.Var, array, index string) (lines []string, arg string) {
	return w.passable(v, array+"["+index+"]", sizesOf(array, 1, len(v.Dims())))
}

func sizesOf(name string, skip, count int) (sizes []string) {
	for i := range count {
		sizes = append(sizes, fmt.Sprintf("dims(%s)[%d]", name, skip+i+1))
	}
	return sizes
}

// passable copies a part of an array of integers, which the embedded engine cannot always pass on as it is.
func (w *Writer) passable(v *flow.Var, part string, sizes []string) (lines []string, arg string) {
	if v.Type().Base != "int" || len(sizes) == 0 {
		return nil, part
	}
	name := w.Fresh("part")
	return []string{flow.Sized(v.Type(), sizes) + " " + name + " = " + part + ";"}, name
}

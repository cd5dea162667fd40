package groups

import (
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
)

// A group's subjects come and go as one vector: one after another, the last index running fastest.
// This file spells the places in that vector.

// Plus spells a sum, and works it out if it can.
func Plus(a, b string) string {
	x, errA := strconv.Atoi(a)
	y, errB := strconv.Atoi(b)
	switch {
	case errA == nil && errB == nil:
		return strconv.Itoa(x + y)
	case a == "0":
		return b
	case b == "0":
		return a
	case errB == nil && y < 0:
		return a + " - " + b[1:]
	}
	return a + " + " + b
}

// times spells a product, and works it out if it can.
func times(a, b string) string {
	x, errA := strconv.Atoi(a)
	y, errB := strconv.Atoi(b)
	switch {
	case errA == nil && errB == nil:
		return strconv.Itoa(x * y)
	case a == "0" || b == "1":
		return a
	case a == "1":
		return b
	}
	return Factor(a) + " * " + Factor(b)
}

// Factor puts a sum or a quotient in brackets.
func Factor(text string) string {
	if strings.ContainsAny(text, "+-/%?") {
		return "(" + text + ")"
	}
	return text
}

// GroupDims returns the sizes of v within one group, in terms of the data.
func (g *Writer) GroupDims(v *flow.Var) (dims []string) {
	for axis, dim := range v.Dims() {
		if !g.IsGroupAxis(v, axis) {
			text, _ := g.InDataTerms(dim)
			dims = append(dims, Factor(text))
		}
	}
	return dims
}

// SizedFor spells the type of v for the given number of groups, without constraints.
func (g *Writer) SizedFor(v *flow.Var, groups string) string {
	dims := g.GroupDims(v)
	if g.GroupCount != nil {
		dims = slices.Insert(dims, g.Sets[0].Axis[v], groups)
	}
	return flow.Sized(v.Type(), dims)
}

// GroupSize spells the number of elements that v has within one group.
func (g *Writer) GroupSize(v *flow.Var) string {
	size := "1"
	for _, dim := range g.GroupDims(v) {
		size = times(size, dim)
	}
	return size
}

// Offset returns how many places come before a subject, or in all if it is nil.
func (g *Writer) Offset(subject *flow.Var) string {
	offset := "0"
	for _, v := range g.Subjects {
		if v == subject {
			break
		}
		offset = Plus(offset, g.GroupSize(v))
	}
	return offset
}

// PlaceOf returns the place of an element of a subject, given its indices within the group.
func (g *Writer) PlaceOf(v *flow.Var, indices []string) string {
	place := "1"
	for axis, dim := range g.GroupDims(v) {
		place = Plus(times(Plus(place, "-1"), dim), indices[axis])
	}
	return Plus(g.Offset(v), place)
}

// EachElement returns the loops that apply body to every scalar of one group's v, in order. If v is
// a subject, body also gets its place.
func (g *Writer) EachElement(printer *flow.Printer, v *flow.Var, body func(element, place string) []string) []string {
	var indices, within, heads []string
	for axis, dim := range v.Dims() {
		if g.IsGroupAxis(v, axis) {
			indices = append(indices, "1")
			continue
		}
		index, last := analysis.Prefix+strings.Repeat("j", 1+len(heads)), printer.Operand(dim)
		if slices.Contains(g.Subjects, v) { // it may be declared before the transformed data that size it
			last = g.GroupDims(v)[len(within)]
		}
		indices, within, heads = append(indices, index), append(within, index), append(heads, "for ("+index+" in 1:"+last+") ")
	}
	lines := body(printer.Text(v.Decl.Name)+codegen.Subscript(indices), g.PlaceOf(v, within))
	for _, head := range slices.Backward(heads) {
		lines = flow.Braces(head, lines)
	}
	return lines
}

// Flatten spells a container as a vector.
func Flatten(text string, t flow.Type) string {
	switch {
	case t == flow.Type{Base: "vector"} && !strings.ContainsAny(text, " +-*/'"):
		return text
	case t.Arrays > 0 && t.Rank() > 1:
		text = "to_array_1d(" + text + ")"
	}
	return "to_vector(" + text + ")"
}

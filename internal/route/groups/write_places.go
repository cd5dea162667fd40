package groups

import (
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// A group's subjects come and go as one vector: one after another, the last index running fastest.
// This file spells the places in that vector.

// plus spells a sum, and works it out if it can.
func plus(a, b string) string {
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
	return factor(a) + " * " + factor(b)
}

func factor(text string) string {
	if strings.ContainsAny(text, "+-/%?") {
		return "(" + text + ")"
	}
	return text
}

// isGroupAxis reports whether that axis of v runs over the groups.
func (g *groupWriter) isGroupAxis(v *flow.Var, axis int) bool {
	at, counted := g.Sets[0].Axis[v]
	return counted && at == axis && g.Count != nil
}

// groupDims returns the sizes of v within one group, in terms of the data.
func (g *groupWriter) groupDims(v *flow.Var) (dims []string) {
	for axis, dim := range v.Dims() {
		if text, _ := g.InDataTerms(dim); !g.isGroupAxis(v, axis) {
			dims = append(dims, factor(text))
		}
	}
	return dims
}

// sizedFor spells the type of v for the given number of groups, without constraints.
func (g *groupWriter) sizedFor(v *flow.Var, groups string) string {
	dims := g.groupDims(v)
	if g.Count != nil {
		dims = slices.Insert(dims, g.Sets[0].Axis[v], groups)
	}
	return flow.Sized(v.Type(), dims)
}

func (g *groupWriter) groupSize(v *flow.Var) string {
	size := "1"
	for _, dim := range g.groupDims(v) {
		size = times(size, dim)
	}
	return size
}

// offset returns how many places come before a subject, or in all if it is nil.
func (g *groupWriter) offset(subject *flow.Var) string {
	offset := "0"
	for _, v := range g.Subjects {
		if v == subject {
			break
		}
		offset = plus(offset, g.groupSize(v))
	}
	return offset
}

// place returns the place of an element of a subject, given its indices within the group.
func (g *groupWriter) place(v *flow.Var, indices []string) string {
	place := "1"
	for axis, dim := range g.groupDims(v) {
		place = plus(times(plus(place, "-1"), dim), indices[axis])
	}
	return plus(g.offset(v), place)
}

// eachElement returns the loops that apply body to every scalar of one group's v, in order. If v is
// a subject, body also gets its place.
func (g *groupWriter) eachElement(printer *flow.Printer, v *flow.Var, body func(element, place string) []string) []string {
	var indices, within, heads []string
	for axis, dim := range v.Dims() {
		if g.isGroupAxis(v, axis) {
			indices = append(indices, "1")
			continue
		}
		index, last := analysis.Prefix+strings.Repeat("j", 1+len(heads)), printer.Operand(dim)
		if slices.Contains(g.Subjects, v) { // it may be declared before the transformed data that size it
			last = g.groupDims(v)[len(within)]
		}
		indices, within, heads = append(indices, index), append(within, index), append(heads, "for ("+index+" in 1:"+last+") ")
	}
	element := printer.Text(v.Decl.Name)
	if indices != nil {
		element += "[" + strings.Join(indices, ", ") + "]"
	}
	lines := body(element, g.place(v, within))
	for _, head := range slices.Backward(heads) {
		lines = flow.Braces(head, lines)
	}
	return lines
}

// eachPlace returns the lines that set gives for the elements that a statement is about, with the
// arguments of their distribution. Their place is a range for a multivariate family.
func (g *groupWriter) eachPlace(printer *flow.Printer, s *Statement, set func(place string, args []string) []string) []string {
	// The elements are those that wvo_i picks, from 1 to count.
	at := func(i string) (place, count string) {
		if !slices.ContainsFunc(s.Indices, func(index syntax.Expr) bool { return index != nil }) {
			return plus(g.offset(s.Subject), i), g.groupSize(s.Subject)
		}
		indices, count := make([]string, len(s.Indices)), "1"
		for axis, index := range s.Indices {
			span, isRange := index.(*syntax.Slice)
			if index != nil && !isRange {
				indices[axis] = printer.Operand(index)
				continue
			}
			before, last := "0", g.groupDims(s.Subject)[axis]
			if isRange && span.Lo != nil {
				before = plus(printer.Operand(span.Lo), "-1")
			}
			if isRange && span.Hi != nil {
				last = printer.Operand(span.Hi)
			}
			if indices[axis], count = plus(before, i), last; before != "0" {
				count += " - " + factor(before)
			}
		}
		return g.place(s.Subject, indices), count
	}
	first, count := at("1")
	family, _ := stanlib.Lookup(s.Family)
	args, index := printer.Texts(s.Args[1:]), "wvo_i"
	if count == "1" {
		index = "1"
	}
	for i, arg := range s.Args[1:] {
		switch t := g.TypeOf(arg); {
		case family.Rank(i+1) == 1:
			args[i] = flatten(args[i], t)
		case family.Rank(0) == 0 && !t.Scalar():
			args[i] = flatten(args[i], t) + "[" + index + "]"
		}
	}
	if last, _ := at(count); family.Rank(0) == 1 {
		return set(factor(first)+":"+factor(last), args)
	}
	if count == "1" {
		return set(first, args)
	}
	place, _ := at(index)
	return flow.Braces("for (wvo_i in 1:"+factor(count)+") ", set(place, args))
}

// flatten spells a container as a vector.
func flatten(text string, t flow.Type) string {
	switch {
	case t == flow.Type{Base: "vector"} && !strings.ContainsAny(text, " +-*/'"):
		return text
	case t.Arrays > 0 && t.Rank() > 1:
		text = "to_array_1d(" + text + ")"
	}
	return "to_vector(" + text + ")"
}

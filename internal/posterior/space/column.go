package space

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// anyIndex matches an index in a column's name. The members of a tuple follow a colon instead.
var anyIndex = regexp.MustCompile(`\.\d+`)

// split takes the indices out of a column's name: "w.3:2.1" gives "w.#:2.#" and 3, 1.
func split(column string) (pattern string, index []int) {
	pattern = anyIndex.ReplaceAllStringFunc(column, func(text string) string {
		i, _ := strconv.Atoi(text[1:])
		index = append(index, i)
		return ".#"
	})
	return pattern, index
}

// join puts indices into the first blanks of a pattern, and so undoes split.
func join(pattern string, index []int) string {
	for _, i := range index {
		pattern = strings.Replace(pattern, "#", strconv.Itoa(i), 1)
	}
	return pattern
}

// member returns the type that holds a column: t itself, or the innermost member of a tuple.
func member(t *syntax.Type, column string) *syntax.Type {
	for _, step := range strings.Split(column, ":")[1:] {
		number, _, _ := strings.Cut(step, ".")
		if k, _ := strconv.Atoi(number); 1 <= k && k <= len(t.Fields) {
			t = t.Fields[k-1]
		}
	}
	return t
}

// columnsOf lists the columns of a variable in Stan's order, and reports whether the data give
// its sizes.
func columnsOf(name string, t *syntax.Type, data standata.Data) (columns []string, ok bool) {
	columns = []string{""}
	for _, e := range t.Dims() {
		size, ok := standata.EvalScalar(e, data)
		if !ok {
			return nil, false
		}
		columns = combine(columns, int(size))
	}
	parts := []string{""}
	if stanlib.IsComplex(t.Base) {
		parts = []string{".real", ".imag"}
	} else if t.Base == "tuple" {
		parts = nil
	}
	for k, field := range t.Fields {
		inner, ok := columnsOf(":"+strconv.Itoa(k+1), field, data)
		if !ok {
			return nil, false
		}
		parts = append(parts, inner...)
	}
	all := slices.Grow([]string(nil), len(columns)*len(parts))
	for _, element := range columns {
		for _, part := range parts {
			all = append(all, name+element+part)
		}
	}
	return all, true
}

// combine adds an axis of length n to some indices, which run faster than it.
func combine(indices []string, n int) (longer []string) {
	for i := range n {
		for _, earlier := range indices {
			longer = append(longer, earlier+"."+strconv.Itoa(i+1))
		}
	}
	return longer
}

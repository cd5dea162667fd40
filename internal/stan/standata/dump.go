package standata

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/delimited"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

const dumpHint = "an R dump assigns numbers, c(...), a:b or structure(c(...), dim = c(...)); " +
	"other R code is not run, so write the file with dump() or cmdstanr::write_stan_json()"

// readDump reads R's dump format. Values are parsed only when asked for, as a short range can
// stand for very many.
func (f *File) readDump(text []byte) error {
	s := &scanner{name: f.name, text: text}
	for !s.atEnd() {
		if s.accept(';') {
			continue
		}
		key, ok := s.assignee()
		if !ok {
			return problem.Hint(s.expected("name <- value"), "%s", dumpHint)
		}
		start := s.i
		end, err := s.skipStatement()
		if err != nil {
			return problem.Hint(err, "%s", dumpHint)
		}
		f.add(key, func() (*array, error) {
			r := dumpReader{scanner: scanner{f.name, text[:end], start}, key: key, missing: -1}
			return r.array()
		})
	}
	return nil
}

// assignee consumes "name <-" or "name =" if that comes next.
func (s *scanner) assignee() (string, bool) {
	start := s.i
	if name, _, err := s.token(); err == nil && len(name) > 0 {
		if s.peek() == '<' && s.at("<-") {
			s.i += len("<-")
			return string(name), true
		}
		if !s.at("==") && s.accept('=') {
			return string(name), true
		}
	}
	s.i = start
	return "", false
}

// skipStatement consumes any R expression, and returns where it ends.
func (s *scanner) skipStatement() (end int, err error) {
	end = s.i
	for complete := false; !s.atEnd() && s.peek() != ';'; end = s.i {
		c, ahead := s.peek(), *s
		_, assigns := ahead.assignee()
		newLine := bytes.IndexByte(s.text[end:s.i], '\n') >= 0
		if assigns || complete && newLine && c != '{' && c != '(' && c != ':' {
			break
		}
		switch {
		case c == '(' || c == '[' || c == '{':
			_, err = s.skipGroup()
		case isQuote(c):
			_, err = s.quoted()
		case len(s.word()) == 0:
			s.i++
		}
		if err != nil {
			return 0, err
		}
		complete = !strings.ContainsRune(":+-*/", rune(s.text[s.i-1]))
	}
	return end, nil
}

// dumpReader parses a value that skipStatement has passed, which limits its depth.
type dumpReader struct {
	scanner
	key     string
	vals    []float64 // column-major
	missing int       // the position of the first NA, or -1

	names map[int][]string // of the value that was read last, by axis
}

func (r *dumpReader) array() (*array, error) {
	dims, err := r.value()
	if err == nil && !r.atEnd() {
		err = r.unreadable()
	}
	if err != nil {
		return nil, err
	}
	reversed := slices.Clone(dims)
	slices.Reverse(reversed)
	maps.DeleteFunc(r.names, func(axis int, names []string) bool { return axis >= len(dims) || len(names) != dims[axis] })
	a := &array{source: r.name, dims: dims, vals: transposed(r.vals, reversed), names: r.names}
	if r.missing >= 0 {
		index := position(reversed, r.missing)
		slices.Reverse(index)
		return nil, gapError{fmt.Errorf("%s: %w", r.name, missingValue(element(r.key, index), "NA")), a}
	}
	return a, nil
}

func (r *dumpReader) unreadable() error {
	return problem.Hint(r.expected("numbers for "+r.key), "%s", dumpHint)
}

// value appends the numbers of one expression to r.vals, and returns their dimensions.
func (r *dumpReader) value() (dims []int, err error) {
	from, start := len(r.vals), r.i
	if x, ok := r.scalar(); ok {
		if !r.accept(':') {
			r.vals = append(r.vals, x)
			return nil, nil
		}
		err = r.sequence(x)
		return []int{len(r.vals) - from}, err
	}
	r.i = start
	switch word := string(r.word()); {
	case word == "NULL":
	case strings.HasPrefix(word, "NA") && delimited.IsMissing([]byte(word)):
		if r.vals = append(r.vals, math.NaN()); r.missing < 0 {
			r.missing = from
		}
		return nil, nil
	case word == "structure" && r.accept('('):
		return r.structure()
	case word == "c" && r.accept('('):
		err = r.combine()
	case slices.Contains([]string{"integer", "double", "numeric", "logical"}, word) && r.accept('('):
		err = r.zeros()
	default:
		r.i = start
		err = r.unreadable()
	}
	return []int{len(r.vals) - from}, err
}

func (r *dumpReader) scalar() (float64, bool) {
	r.peek()
	if x, ok := r.number(); ok {
		return x, true
	}
	word := r.word()
	if len(word) == 1 && (word[0] == '-' || word[0] == '+') {
		word = slices.Concat(word, r.word())
	}
	if x, ok := delimited.Number(bytes.TrimSuffix(word, []byte("L")), '.'); ok {
		return plainZero(x), true
	}
	if bytes.EqualFold(word, []byte("NaN")) {
		return math.NaN(), true
	}
	if bytes.Contains(word, []byte("0x")) { // as dump(control = "exact") writes
		x, err := strconv.ParseFloat(string(word), 64)
		return plainZero(x), err == nil
	}
	return 0, false
}

// combine reads the arguments of c, which may have names.
func (r *dumpReader) combine() error {
	from := len(r.vals)
	var names []string
	padTo := func(n int) { names = append(names, make([]string, max(n-len(names), 0))...) }
	for !r.accept(')') {
		if c := r.peek(); c > '9' || c == '.' || isQuote(c) {
			if name, ok := r.assignee(); ok {
				padTo(len(r.vals) - from)
				names = append(names, rString(name))
			}
		}
		if _, err := r.value(); err != nil {
			return err
		}
		if !r.accept(',') && r.peek() != ')' {
			return r.unreadable()
		}
	}
	if r.names = nil; names != nil {
		padTo(len(r.vals) - from)
		r.names = map[int][]string{0: names}
	}
	return nil
}

// sequence reads the rest of first:last.
func (r *dumpReader) sequence(first float64) error {
	last, ok := r.scalar()
	if !ok || !isInt(first) || !isInt(last) {
		return problem.Hint(r.locate(fmt.Errorf("%s has a range whose ends are not integers", r.key)), "%s", dumpHint)
	}
	n, step := math.Abs(last-first)+1, math.Copysign(1, last-first)
	if err := r.reserve(n); err != nil {
		return err
	}
	for k := range int(n) {
		r.vals = append(r.vals, plainZero(first+step*float64(k)))
	}
	return nil
}

// zeros reads the rest of integer(n).
func (r *dumpReader) zeros() error {
	if r.accept(')') {
		return nil
	}
	n, ok := r.scalar()
	if !ok || n < 0 || n != math.Trunc(n) || !r.accept(')') {
		return r.unreadable()
	}
	if err := r.reserve(n); err != nil {
		return err
	}
	r.vals = append(r.vals, make([]float64, int(n))...)
	return nil
}

func (r *dumpReader) reserve(n float64) error {
	if float64(len(r.vals))+n > maxValues {
		return r.locate(fmt.Errorf("%s expands to more than %d values, which is the limit", r.key, maxValues))
	}
	r.vals = slices.Grow(r.vals, int(n))
	return nil
}

// structure reads a value and its attributes, of which the dimensions and the names count.
func (r *dumpReader) structure() ([]int, error) {
	from := len(r.vals)
	r.assignee() // .Data =
	dims, err := r.value()
	for err == nil && r.accept(',') {
		switch attribute, _ := r.assignee(); attribute {
		case "dim", ".Dim":
			dims, err = r.dimensions(len(r.vals) - from)
		case "dimnames", ".Dimnames":
			r.names, err = r.dimnames()
		case "names", ".Names":
			r.names = map[int][]string{}
			r.names[0], err = r.strings()
		case "levels", ".Label":
			err = problem.Hint(r.locate(fmt.Errorf("%s is a factor, whose codes depend on the levels that occur", r.key)),
				"convert it with as.integer, with the same levels in every batch")
		default:
			start := r.i
			if err = r.skipArgument(); attribute == "class" && bytes.Contains(r.text[start:r.i], []byte("integer64")) {
				err = problem.Hint(r.locate(fmt.Errorf("%s is an integer64, which a dump does not write as its values", r.key)),
					"convert it with as.numeric")
			}
		}
	}
	if err == nil && !r.accept(')') {
		err = r.unreadable()
	}
	return dims, err
}

func (r *dumpReader) dimensions(count int) ([]int, error) {
	sizes := dumpReader{scanner: r.scanner, key: "the dimensions of " + r.key, missing: -1}
	if _, err := sizes.value(); err != nil {
		return nil, err
	}
	r.i = sizes.i
	if len(sizes.vals) > maxDepth {
		return nil, r.locate(errTooDeep)
	}
	dims, valid := make([]int, len(sizes.vals)), sizes.missing < 0
	for axis, n := range sizes.vals {
		dims[axis], valid = int(n), valid && isInt(n) && n >= 0
	}
	if !valid || product(dims) != count {
		return nil, problem.Hint(r.locate(fmt.Errorf("%s has %d values, which do not fill the dimensions %v", r.key, count, sizes.vals)),
			"%s", dumpHint)
	}
	return dims, nil
}

func (r *dumpReader) skipArgument() (err error) {
	for c := r.peek(); err == nil && c != ',' && c != ')' && !r.atEnd(); c = r.peek() {
		switch {
		case c == '(' || c == '[' || c == '{':
			_, err = r.skipGroup()
		case isQuote(c):
			_, err = r.quoted()
		default:
			r.i++
		}
	}
	return err
}

// transposed reverses the axes of row-major values.
func transposed(vals []float64, dims []int) []float64 {
	if len(dims) < 2 || len(vals) == 0 {
		return vals
	}
	out := make([]float64, len(vals))
	for k, x := range vals {
		to := 0
		for _, n := range slices.Backward(dims) {
			to, k = to*n+k%n, k/n
		}
		out[to] = x
	}
	return out
}

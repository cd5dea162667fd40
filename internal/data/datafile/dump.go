package datafile

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/delimited"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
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
			r := dumpReader{scanner: scanner{name: f.name, text: text[:end], i: start}, key: key}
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
		if err := s.skipToken(); err != nil {
			return 0, err
		}
		complete = !strings.ContainsRune(":+-*/", rune(s.text[s.i-1]))
	}
	return end, nil
}

// skipToken consumes a pair of brackets, a string, a word or a sign.
func (s *scanner) skipToken() error {
	start := s.i
	err := s.skipValue()
	if s.i == start {
		s.i++
	}
	return err
}

// dumpReader parses a value that skipStatement has passed, which limits its depth.
type dumpReader struct {
	scanner
	key     string
	vals    []float64 // column-major
	missing []int     // the positions of NA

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
	a := &array{source: r.name, dims: dims, vals: standata.Transposed(r.vals, reversed), names: r.names}
	if r.missing != nil {
		index := standata.Position(reversed, r.missing[0])
		slices.Reverse(index)
		return nil, gapError{fmt.Errorf("%s: %w", r.name, missingValue(standata.Element(r.key, index), "NA")), a}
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
		r.vals, r.missing = append(r.vals, math.NaN()), append(r.missing, from)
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
		return standata.PlainZero(x), true
	}
	x, err := strconv.ParseFloat(string(word), 64) // nan, or hexadecimal, as dump(control = "exact") writes
	return standata.PlainZero(x), err == nil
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
	r.names = nil
	if names != nil {
		padTo(len(r.vals) - from)
		r.names = map[int][]string{0: names}
	}
	return nil
}

// sequence reads the rest of first:last.
func (r *dumpReader) sequence(first float64) error {
	last, ok := r.scalar()
	if !ok || !standata.IsInt(first) || !standata.IsInt(last) {
		return problem.Hint(r.locate(fmt.Errorf("%s has a range whose ends are not integers", r.key)), "%s", dumpHint)
	}
	return r.expand(math.Abs(last-first)+1, first, math.Copysign(1, last-first))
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
	return r.expand(n, 0, 0)
}

// expand appends n values that are a step apart.
func (r *dumpReader) expand(n, first, step float64) error {
	if float64(len(r.vals))+n > float64(mostExpanded()) {
		return problem.Hint(r.locate(fmt.Errorf("%s expands to more than %d values, which is the limit", r.key, mostExpanded())), "give fewer rows at a time")
	}
	for k := range int(n) {
		r.vals = append(r.vals, standata.PlainZero(first+step*float64(k)))
	}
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
			r.names = dimnames(r.argument())
		case "names", ".Names":
			r.names = map[int][]string{0: rStrings(r.argument())}
		case "levels", ".Label":
			err = problem.Hint(r.locate(fmt.Errorf("%s is a factor, whose codes depend on the levels that occur", r.key)),
				"convert it with as.integer, with the same levels in every batch")
		default:
			if value := r.argument(); attribute == "class" && bytes.Contains(value.text, []byte("integer64")) {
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
	sizes := dumpReader{scanner: r.scanner, key: "the dimensions of " + r.key}
	if _, err := sizes.value(); err != nil {
		return nil, err
	}
	r.i = sizes.i
	if len(sizes.vals) > maxDepth {
		return nil, r.locate(errTooDeep)
	}
	dims := slicex.Map(sizes.vals, func(n float64) int { return int(n) })
	if slices.ContainsFunc(sizes.vals, func(n float64) bool { return !standata.IsInt(n) || n < 0 }) || standata.Count(dims) != count {
		return nil, problem.Hint(r.locate(fmt.Errorf("%s has %d values, which do not fill the dimensions %v", r.key, count, sizes.vals)),
			"%s", dumpHint)
	}
	return dims, nil
}

// argument consumes an argument of a call, and returns a scanner of it alone.
func (s *scanner) argument() scanner {
	start := s.i
	for s.peek() != ',' && s.peek() != ')' && !s.atEnd() {
		_ = s.skipToken() // skipStatement has passed it
	}
	return scanner{text: s.text[start:s.i]}
}

// dimnames reads list(NULL, c("a", "b")), and returns the names by axis.
func dimnames(s scanner) map[int][]string {
	names := map[int][]string{}
	for more := string(s.word()) == "list" && s.accept('('); more; more = s.accept(',') {
		s.assignee()
		names[len(names)] = rStrings(s.argument())
	}
	return names
}

// rStrings returns those of an argument that is "a" or c("a", "b").
func rStrings(s scanner) (list []string) {
	for more := isQuote(s.peek()) || string(s.word()) == "c" && s.accept('('); more; more = s.accept(',') {
		s.assignee()
		text, _, _ := s.token() // skipStatement has passed it
		list = append(list, rString(string(text)))
	}
	return list
}

// rString returns the text that the inside of an R string stands for.
func rString(inside string) string {
	if text, err := strconv.Unquote(`"` + inside + `"`); err == nil {
		inside = text
	}
	return usertext.Clean(inside)
}

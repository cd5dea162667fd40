package datafile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/delimited"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

const jsonHint = `Stan JSON is one object with a key for each variable: {"N": 2, "y": [0.5, 1.5]}`

// readJSON reads Stan JSON. It also takes comments, trailing commas and Python's quotes.
func (f *File) readJSON(text []byte) error {
	s := &scanner{name: f.name, text: text}
	err := s.members(func(key string, value scanner) error {
		a, err := value.jsonArray(key)
		if err != nil {
			f.lists[key] = value.text[value.i:]
		}
		f.add(key, func() (*array, error) { return a, err })
		return nil
	})
	if err == nil && !s.atEnd() {
		err = s.expected("the end of the file")
	}
	return problem.Hint(err, "%s", jsonHint)
}

// members consumes an object. It calls visit with each key and a scanner of its value alone.
func (s *scanner) members(visit func(key string, value scanner) error) error {
	if !s.accept('{') {
		return s.expected(`"{"`)
	}
	for !s.accept('}') {
		key, wasQuoted, err := s.token()
		if err != nil {
			return err
		}
		if len(key) == 0 && !wasQuoted {
			return s.expected(`a key or "}"`)
		}
		if !s.accept(':') {
			return s.expected(`":" after ` + delimited.Quote(key))
		}
		start := s.i
		if err := s.skipValue(); err != nil {
			return err
		}
		if err := visit(unescape(key), scanner{s.name, s.text[:s.i], start, s.fragment}); err != nil {
			return err
		}
		if !s.accept(',') && s.peek() != '}' {
			return s.expected(`"," or "}" after the value of ` + delimited.Quote(key))
		}
	}
	return nil
}

func (s *scanner) skipValue() error {
	if closerOf[s.peek()] != 0 {
		return s.skipGroup()
	}
	_, _, err := s.token()
	return err
}

func unescape(key []byte) string {
	var decoded string
	if bytes.IndexByte(key, '\\') < 0 || json.Unmarshal(fmt.Appendf(nil, `"%s"`, key), &decoded) != nil {
		return string(key)
	}
	return decoded
}

// jsonArray parses a value that skipValue has passed, which limits its depth.
func (s scanner) jsonArray(key string) (*array, error) {
	r := jsonReader{scanner: s, key: key, rank: -1}
	r.out = &array{source: s.name, vals: make([]float64, 0, bytes.Count(s.text[s.i:], []byte(","))+1)}
	if err := r.value(); err != nil {
		return nil, cmp.Or(r.gap, err)
	}
	if r.gap != nil {
		return nil, gapError{r.gap, r.out}
	}
	return r.out, nil
}

// jsonReader flattens nested lists.
type jsonReader struct {
	scanner
	key   string
	out   *array
	index []int // of the value being read
	rank  int   // how deep the elements lie; -1 until one is found
	gap   error // about the first value that is missing
}

func (r *jsonReader) value() error {
	depth, list := len(r.index), r.peek() == '['
	const uneven = "%s is not nested as deeply as the entries beside it"
	switch {
	case list && depth == r.rank:
		return r.ragged(uneven, standata.Element(r.key, make([]int, depth)))
	case list:
		return r.list()
	case depth < len(r.out.dims):
		return r.ragged(uneven, standata.Element(r.key, r.index))
	}
	r.rank = depth
	if x, ok := r.number(); ok {
		r.out.vals = append(r.out.vals, x)
		return nil
	}
	return r.other()
}

func (r *jsonReader) list() error {
	depth := len(r.index)
	if depth == len(r.out.dims) {
		r.out.dims = append(r.out.dims, -1)
	}
	r.i++
	r.index = append(r.index, 0)
	for !r.accept(']') {
		if err := r.value(); err != nil {
			return err
		}
		if !r.accept(',') && r.peek() != ']' {
			return problem.Hint(r.expected(`"," or "]" after `+standata.Element(r.key, r.index)), "%s", jsonHint)
		}
		r.index[depth]++
	}
	n := r.index[depth]
	r.index = r.index[:depth]
	if first := r.out.dims[depth]; first >= 0 && first != n {
		return r.ragged("%s has length %d, but %s has length %d", standata.Element(r.key, r.index), n, standata.Element(r.key, make([]int, depth)), first)
	}
	r.out.dims[depth] = n
	return nil
}

func (r *jsonReader) ragged(format string, args ...any) error {
	return problem.Hint(r.locate(fmt.Errorf(format, args...)), "Stan's arrays are rectangular, not ragged")
}

// other reads an element that is not a plain number.
func (r *jsonReader) other() error {
	if r.peek() == '{' {
		start := r.i
		err := r.skipGroup()
		r.out.tuples = append(r.out.tuples, bytes.Clone(r.text[start:r.i]))
		return err
	}
	text, wasQuoted, err := r.token()
	if err != nil {
		return err
	}
	_, digits := delimited.Scan(text, '.')
	if x, ok := delimited.Number(text, '.'); ok && digits < len(text) {
		r.out.vals = append(r.out.vals, standata.PlainZero(x))
		return nil
	}
	what := standata.Element(r.key, r.index)
	switch {
	case len(text) == 0 && !wasQuoted:
		return problem.Hint(r.expected("a value for "+what), "%s", jsonHint)
	case delimited.IsMissing(text):
		r.out.vals = append(r.out.vals, math.NaN())
		if r.gap == nil {
			r.gap = r.locate(missingValue(what, delimited.Quote(text)))
		}
		return nil
	}
	return problem.Hint(r.locate(fmt.Errorf("%s is the text %s, not a number", what, delimited.Quote(text))),
		"write numbers without quotation marks, and code categories as 1, 2, 3...")
}

// FromAny returns a File of decoded YAML or JSON values: numbers, truth values, lists of them,
// and maps for tuples. Messages call it "the config".
func FromAny(values map[string]any) (*File, error) {
	f := newFile("the config")
	for _, key := range slices.Sorted(maps.Keys(values)) {
		text, err := appendAny(nil, values[key], 0)
		if err != nil {
			return nil, fmt.Errorf("%s: %s: %w", f.name, key, err)
		}
		f.add(key, func() (*array, error) { return fromJSON(f.name, key, text) })
	}
	return f, nil
}

// fromJSON parses a value that was written here, and not read from a file.
func fromJSON(source, key string, text []byte) (*array, error) {
	return scanner{name: source, text: text, fragment: true}.jsonArray(key)
}

// appendAny appends v as JSON, so that one reader judges all values.
func appendAny(b []byte, v any, depth int) (_ []byte, err error) {
	switch value := reflect.ValueOf(v); {
	case depth > maxDepth:
		return nil, errTooDeep
	case v == nil:
		return append(b, "null"...), nil
	case value.Kind() == reflect.Slice:
		b = append(b, '[')
		for i := 0; i < value.Len() && err == nil; i++ {
			b, err = appendAny(b, value.Index(i).Interface(), depth+1)
			b = append(b, ',')
		}
		return append(b, ']'), err
	case value.Kind() == reflect.Map:
		b = append(b, '{')
		for entries := value.MapRange(); err == nil && entries.Next(); {
			b, err = appendAny(fmt.Appendf(b, "%q:", fmt.Sprint(entries.Key())), entries.Value().Interface(), depth+1)
			b = append(b, ',')
		}
		return append(b, '}'), err
	case value.CanInt() || value.CanUint() || value.CanFloat() || value.Kind() == reflect.Bool:
		return fmt.Append(b, v), nil
	}
	return fmt.Appendf(b, "%q", fmt.Sprint(v)), nil
}

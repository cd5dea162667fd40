package standata

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
)

// FromAny returns a File of decoded YAML or JSON values: numbers, truth values, lists of them,
// and maps for tuples. Messages call it "the config".
func FromAny(values map[string]any) (*File, error) {
	f := newFile("the config")
	for _, key := range slices.Sorted(maps.Keys(values)) {
		text, err := appendAny(nil, reflect.ValueOf(values[key]), 0)
		if err != nil {
			return nil, fmt.Errorf("%s: %s: %w", f.name, key, err)
		}
		f.add(key, func() (*array, error) { return fromJSON(f.name, key, text) })
	}
	return f, nil
}

// fromJSON parses a value that was not read from a file, and so has no line to report.
func fromJSON(source, key string, text []byte) (*array, error) {
	s := scanner{name: source, text: text}
	_, err := s.skipValue()
	if err != nil {
		return nil, unlocated(err)
	}
	s.i = 0
	a, err := s.jsonArray(key, 0)
	return a, unlocated(err)
}

// appendAny appends v as JSON, so that one reader judges all values.
func appendAny(b []byte, v reflect.Value, depth int) (_ []byte, err error) {
	if depth > maxDepth {
		return nil, errTooDeep
	}
	switch v.Kind() {
	case reflect.Invalid:
		return append(b, "null"...), nil
	case reflect.Interface:
		return appendAny(b, v.Elem(), depth)
	case reflect.Slice:
		b = append(b, '[')
		for i := 0; i < v.Len() && err == nil; i++ {
			b, err = appendAny(b, v.Index(i), depth+1)
			b = append(b, ',')
		}
		return append(b, ']'), err
	case reflect.Map:
		b = append(b, '{')
		for entries := v.MapRange(); err == nil && entries.Next(); {
			b = append(strconv.AppendQuote(b, fmt.Sprint(entries.Key())), ':')
			b, err = appendAny(b, entries.Value(), depth+1)
			b = append(b, ',')
		}
		return append(b, '}'), err
	}
	if v.CanInt() || v.CanUint() || v.CanFloat() || v.Kind() == reflect.Bool {
		return fmt.Append(b, v), nil
	}
	return strconv.AppendQuote(b, fmt.Sprint(v)), nil
}

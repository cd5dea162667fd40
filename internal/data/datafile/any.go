package datafile

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
)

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
	return scanner{name: source, text: text, fragment: true}.jsonArray(key, 0)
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

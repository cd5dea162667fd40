package setting

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
)

// Option is a flag, or a key of the config, that belongs to one route.
type Option struct {
	Name  string
	Usage string // for --help; an option without one can be given only in the config
	// Default is a string, an int, a bool or a []string, and so tells the option's type.
	Default     any
	DefaultText string // for --help, if the default itself would mislead
	// Stored options carry over to later updates. The others say how to read a program, and so
	// belong to fit and explain alone.
	Stored bool
	Check  func(name string, value any) error // may be nil
}

// Values has the values of some options, by name.
type Values map[string]any

// Get returns the value of an option, or the zero value if it has none.
func Get[T any](values Values, name string) T {
	value, _ := values[name].(T)
	return value
}

// Check returns an error that names a value of the wrong type or range, or of no known option.
func (values Values) Check(options []Option) error {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		i := slices.IndexFunc(options, func(o Option) bool { return o.Name == name })
		switch {
		case i < 0:
			return fmt.Errorf("%s is not a setting", name)
		case reflect.TypeOf(values[name]) != reflect.TypeOf(options[i].Default):
			return fmt.Errorf("%s cannot be %v", name, values[name])
		case options[i].Check != nil:
			if err := options[i].Check(name, values[name]); err != nil {
				return err
			}
		}
	}
	return nil
}

// OneOf returns the check of an option that is one of some words.
func OneOf(allowed ...string) func(name string, value any) error {
	return func(name string, value any) error { return oneOf(name, value.(string), allowed...) }
}

// Between returns the check of an option that is an integer in a range.
func Between(lowest, highest int) func(name string, value any) error {
	return func(name string, value any) error { return between(name, value.(int), lowest, highest) }
}

package standata

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

const tupleHint = `a tuple needs Stan JSON, with a key for each member: {"1": 0.5, "2": [1, 2]}`

// tuple checks a tuple, or an array of them with the given dimensions, and respells it.
func (c *conformer) tuple(name string, t *syntax.Type, dims []int, a *array) (Value, error) {
	if len(a.vals) > 0 {
		return Value{}, notATuple(a.source, name)
	}
	if len(a.tuples) == 0 {
		return Value{Tuple: "[]"}, nil
	}
	tuples := make([]Data, len(a.tuples))
	for k, object := range a.tuples {
		var err error
		if tuples[k], err = c.members(element(name, position(dims, k)), t, scanner{name: a.source, text: object}); err != nil {
			return Value{}, unlocated(err)
		}
	}
	return Tuples(dims, tuples), nil
}

// Tuples returns an array of tuples, or with no dimensions a single one. They come in row-major
// order, and each has its members under the keys "1", "2" and so on.
func Tuples(dims []int, tuples []Data) Value {
	texts := make([]string, len(tuples))
	for k, members := range tuples {
		var text []byte
		// Shorter keys first, which is the order of their numbers.
		byNumber := func(a, b string) int { return cmp.Or(len(a)-len(b), strings.Compare(a, b)) }
		for _, key := range slices.SortedFunc(maps.Keys(members), byNumber) {
			text = appendValue(fmt.Appendf(text, ",%q:", key), members[key])
		}
		texts[k] = "{" + strings.TrimPrefix(string(text), ",") + "}"
	}
	for axis := len(dims) - 1; axis >= 0; axis-- {
		n := dims[axis]
		for k := range len(texts) / n {
			texts[k] = "[" + strings.Join(texts[k*n:(k+1)*n], ",") + "]"
		}
		texts = texts[:len(texts)/n]
	}
	return Value{Tuple: texts[0]}
}

// members checks the object in s against the tuple type t, and returns its members.
func (c *conformer) members(name string, t *syntax.Type, s scanner) (Data, error) {
	object, err := readTuple(name, s)
	if err != nil {
		return nil, err
	}
	members := Data{}
	for i, field := range t.Fields {
		key := strconv.Itoa(i + 1)
		if object.vars[key] == nil || len(object.keys) != len(t.Fields) {
			return nil, problem.Hint(fmt.Errorf("%s: %s needs exactly the members 1 to %d", s.name, name, len(t.Fields)), tupleHint)
		}
		a, err := object.vars[key]()
		if err != nil {
			return nil, err
		}
		if members[key], err = c.shaped(name+"."+key, field, a); err == nil {
			err = c.check(name+"."+key, field, members[key], a)
		}
		if err != nil {
			return nil, err
		}
	}
	return members, nil
}

// readTuple returns the members of the object in s, by their keys.
func readTuple(name string, s scanner) (*File, error) {
	object := newFile(s.name)
	err := s.members(func(key string, value scanner, commas int) {
		object.add(key, func() (*array, error) { return value.jsonArray(name+"."+key, commas) })
	})
	return object, problem.Hint(err, tupleHint)
}

func notATuple(source, name string) error {
	return problem.Hint(fmt.Errorf("%s: %s holds a number where a tuple belongs", source, name), tupleHint)
}

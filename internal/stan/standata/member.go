package standata

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// member returns what f gives for a variable that stands for a member of a tuple, as d_member2
// stands for d.2, or nil. From an array of tuples it gathers that member of each.
func (c *conformer) member(f *File, name string) (*array, error) {
	tuple, number, ok := stanlib.SplitMemberName(name)
	if !ok || c.declared[tuple] || f.table != nil {
		return nil, nil
	}
	var whole *array
	var err error
	if load := f.vars[tuple]; load != nil {
		c.used[tuple] = true
		whole, err = load()
	} else {
		whole, err = c.member(f, tuple)
	}
	if whole == nil || err != nil {
		return nil, err
	}
	return whole.member(tuple, strconv.Itoa(number))
}

func (a *array) member(name, key string) (*array, error) {
	if len(a.vals) > 0 {
		return nil, notATuple(a.source, name)
	}
	out := &array{dims: a.dims, source: a.source}
	for k, text := range a.tuples {
		name := element(name, position(a.dims, k))
		object, err := readTuple(name, scanner{name: a.source, text: text})
		if err != nil {
			return nil, unlocated(err)
		}
		if object.vars[key] == nil {
			return nil, problem.Hint(fmt.Errorf("%s: %s has no member %s", a.source, name, key), tupleHint)
		}
		part, err := object.vars[key]()
		if err != nil {
			return nil, unlocated(err)
		}
		if k == 0 {
			out.dims = slices.Concat(a.dims, part.dims)
		} else if first := out.dims[len(a.dims):]; !slices.Equal(part.dims, first) {
			return nil, problem.Hint(fmt.Errorf("%s: %s.%s has the dimensions %v, and the first tuple's member has %v", a.source, name, key, part.dims, first),
				"give each tuple's member the declared size")
		}
		out.vals, out.tuples = append(out.vals, part.vals...), append(out.tuples, part.tuples...)
	}
	return out, nil
}

package datafile

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

const tupleHint = `a tuple needs Stan JSON, with a key for each member: {"1": 0.5, "2": [1, 2]}`

// tuple checks a tuple, or an array of them with the given dimensions, and respells it.
func (c *conformer) tuple(name string, t *syntax.Type, dims []int, a *array) (standata.Value, error) {
	tuples := make([]standata.Data, a.len())
	for k := range tuples {
		tuples[k] = standata.Data{}
		for i, field := range t.Fields {
			key, name := strconv.Itoa(i+1), standata.Element(name, standata.Position(dims, k))
			part, err := a.memberOf(k, name, key, len(t.Fields))
			if err == nil {
				tuples[k][key], err = c.shaped(name+"."+key, field, part)
			}
			if err == nil {
				err = standata.Check(a.source+": "+name+"."+key, field, tuples[k][key], c.Data)
			}
			if err != nil {
				return standata.Value{}, err
			}
		}
	}
	return standata.Tuples(dims, tuples), nil
}

// memberOf returns a member of the kth tuple, which must have so many, unless that is 0.
func (a *array) memberOf(k int, name, key string, members int) (*array, error) {
	if len(a.vals) > 0 {
		return nil, problem.Hint(fmt.Errorf("%s: %s holds a number where a tuple belongs", a.source, codebook.Variable(name)), tupleHint)
	}
	object, s := newFile(a.source), scanner{name: a.source, text: a.tuples[k], fragment: true}
	err := s.members(func(key string, value scanner) error {
		object.add(key, func() (*array, error) { return value.jsonArray(name + "." + key) })
		return nil
	})
	switch {
	case err != nil:
	case members > 0 && len(object.keys) != members:
		err = fmt.Errorf("%s: %s needs exactly the members 1 to %d", a.source, name, members)
	case object.vars[key] == nil:
		err = fmt.Errorf("%s: %s has no member %s", a.source, name, key)
	default:
		return object.vars[key]()
	}
	return nil, problem.Hint(err, tupleHint)
}

// member returns what f gives for a variable that stands for a member of a tuple, as d_member2
// stands for d.2, or nil. From an array of tuples it gathers that member of each.
func (c *conformer) member(f *File, name string) (*array, error) {
	tuple, number, ok := stanlib.SplitMemberName(name)
	if !ok || c.declared[tuple] != nil || f.table != nil {
		return nil, nil
	}
	load := f.vars[tuple]
	if load == nil {
		load = func() (*array, error) { return c.member(f, tuple) }
	}
	whole, err := load()
	if whole == nil || err != nil {
		return nil, err
	}
	c.used[tuple] = true
	out := &array{dims: whole.dims, source: whole.source}
	for k := range whole.len() {
		name := standata.Element(tuple, standata.Position(whole.dims, k))
		part, err := whole.memberOf(k, name, strconv.Itoa(number), 0)
		if err != nil {
			return nil, err
		}
		if k == 0 {
			out.dims = slices.Concat(whole.dims, part.dims)
		} else if first := out.dims[len(whole.dims):]; !slices.Equal(part.dims, first) {
			return nil, problem.Hint(fmt.Errorf("%s: %s.%d has the dimensions %v, and the first tuple's member has %v", whole.source, name, number, part.dims, first),
				"give each tuple's member the declared size")
		}
		out.vals, out.tuples = append(out.vals, part.vals...), append(out.tuples, part.tuples...)
	}
	return out, nil
}

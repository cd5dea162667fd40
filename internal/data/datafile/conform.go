package datafile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/data/textenc"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Conform returns exactly the declared variables, shaped, typed and checked as declared. Each
// comes from f, or else from defaults. A size that neither gives is inferred from the variables
// declared with it, and a variable without elements may be left out.
//
// Sizes and bounds that Eval cannot compute, and the constraints of special matrices, are left
// for Stan to check. Conform keeps no codebook, and passes over near misses; see [File.Batch].
func (f *File) Conform(decls []*syntax.Decl, defaults standata.Data) (standata.Data, error) {
	c := newConformer(f, decls, Options{Defaults: defaults})
	if err := c.conform(); err != nil {
		return nil, err
	}
	return c.Data, nil
}

// Conform is File.Conform for data that have been read already.
func Conform(data standata.Data, decls []*syntax.Decl) (standata.Data, error) {
	return (&File{}).Conform(decls, data)
}

// conformer makes a Batch, whose Data are the variables checked so far.
type conformer struct {
	Batch
	file          *File
	decls         []*syntax.Decl
	opts          Options
	keepsCodebook bool // the codebook will be kept for the next file

	declared  map[string]*syntax.Decl
	used      map[string]bool   // the keys that supply a variable
	found     map[string]*array // nil for a variable that is not given
	inferred  map[string]string // for each inferred size, the variable that gave it
	reordered map[string]string // for a size, a variable whose names along it came in another order

	picks      map[string]*pick // for the variables that a table's columns fill
	usedLevels map[string]bool  // the keys of Options.Levels that have applied
}

func newConformer(f *File, decls []*syntax.Decl, opts Options) *conformer {
	own := *f // its table and sheets may be replaced
	own.sheets = slices.Clone(f.sheets)
	c := &conformer{Batch: Batch{Data: standata.Data{}, Coding: opts.Coding.Lasting()}, file: &own, decls: decls, opts: opts,
		declared: map[string]*syntax.Decl{}, used: map[string]bool{}, found: map[string]*array{},
		inferred: map[string]string{}, reordered: map[string]string{},
		picks: map[string]*pick{}, usedLevels: map[string]bool{}}
	for _, d := range decls {
		c.declared[d.Name.Name] = d
	}
	return c
}

func (c *conformer) conform() (err error) {
	if c.file.table != nil {
		if err := c.readColumns(); err != nil {
			return err
		}
	}
	for _, d := range c.decls {
		if c.found[d.Name.Name] == nil {
			if c.found[d.Name.Name], err = c.find(d); err != nil {
				return err
			}
		}
		if err := c.checkNumbered(d); err != nil {
			return err
		}
	}
	c.leaveBlank()
	c.recountRows()
	for _, step := range []func() error{c.checkLevelKeys, c.countLabels, c.inferSizes} {
		if err := step(); err != nil {
			return err
		}
	}
	for _, d := range c.decls {
		if c.Data[d.Name.Name], err = c.variable(d); err != nil {
			return err
		}
	}
	return c.checkPositions()
}

// variable returns the value of d, once those declared before it are known.
func (c *conformer) variable(d *syntax.Decl) (standata.Value, error) {
	name, a := d.Name.Name, c.found[d.Name.Name]
	if slices.Contains(c.opts.Optional, name) {
		var err error
		if a, err = c.optional(d, a); err != nil {
			return standata.Value{}, err
		}
	}
	v, err := c.shaped(name, d.Type, a)
	if err == nil && c.keepsCodebook {
		if v, err = c.followNames(d, v); err == nil {
			err = c.checkNearMisses(d, v)
		}
	}
	if err != nil {
		return standata.Value{}, err
	}
	return v, c.check(name, d.Type, v, a)
}

// check verifies the value that was made of a, which is nil for an empty one that was left out.
func (c *conformer) check(name string, t *syntax.Type, v standata.Value, a *array) error {
	if a == nil {
		return nil
	}
	return standata.Check(a.source+": "+name, t, v, c.Data)
}

// defaultSource stands in messages for the values that no file gives.
const defaultSource = "the constants"

// find returns what is given for a variable other than by the columns of a table, or nil.
func (c *conformer) find(d *syntax.Decl) (*array, error) {
	name := d.Name.Name
	for f := c.file; f != nil; f = f.base {
		for _, key := range c.spellings(d) {
			if load := f.vars[key]; load != nil {
				c.used[key] = true
				return c.allowGaps(name, load)
			}
		}
		if a, err := c.member(f, name); a != nil || err != nil {
			return a, err
		}
	}
	v, ok := c.opts.Defaults[name]
	switch {
	case !ok:
		return nil, nil
	case v.Tuple != "":
		return fromJSON(defaultSource, name, []byte(v.Tuple))
	}
	return &array{source: defaultSource, dims: v.Dims, vals: slicex.Map(v.Vals, standata.PlainZero)}, nil
}

// shaped makes a, which may be nil, a Value of type t.
func (c *conformer) shaped(name string, t *syntax.Type, a *array) (standata.Value, error) {
	want := standata.Sizes(t, c.Data)
	if axis := slices.IndexFunc(want, func(n int) bool { return n < 0 && n != standata.UnknownSize }); axis >= 0 {
		return standata.Value{}, problem.Hint(fmt.Errorf("%s: %s is declared with the negative size %d%s", c.file.name, name, want[axis], c.origins(t)),
			"correct that size in the data")
	}
	if a == nil {
		if !slices.Contains(want, 0) || slices.Contains(want, standata.UnknownSize) {
			return standata.Value{}, c.missing(name)
		}
		a = &array{dims: want}
	}
	if len(a.tuples) > 0 && (t.Base != "tuple" || len(a.vals) > 0) {
		if !slices.Contains(want, 0) || len(a.dims) > 0 || string(a.tuples[0]) != "{}" { // R writes NULL so
			return standata.Value{}, problem.Hint(fmt.Errorf("%s: %s holds an object where a number belongs", a.source, name),
				`write a vector as [1, 2] and a matrix as a list of rows; from pandas, use to_dict("list")`)
		}
		a = &array{dims: []int{0}}
	}
	dims, ok := fit(want, a)
	if !ok {
		return standata.Value{}, c.misshapen(name, t, want, a)
	}
	if t.Base == "tuple" {
		return c.tuple(name, t, dims, a)
	}
	return standata.Typed(t, dims, a.vals), nil
}

// fit returns want, with its unknown sizes filled in, and whether a has that shape. R cannot
// tell 42 from [42], so a may have more or fewer axes of length one.
func fit(want []int, a *array) ([]int, bool) {
	dims := slices.Clone(want)
	for axis, n := range want {
		if n == standata.UnknownSize {
			var ok bool
			if dims[axis], ok = lengthOf(a, want, axis); !ok {
				return nil, false
			}
		}
	}
	if a.len() == 0 {
		return dims, standata.Count(dims) == 0
	}
	return dims, dropsOnes(dims, a.dims) || dropsOnes(a.dims, dims)
}

// lengthOf returns a's length along one axis of the wanted shape, if that is clear.
func lengthOf(a *array, want []int, axis int) (int, bool) {
	if len(a.dims) == len(want) {
		return a.dims[axis], true
	}
	others := slices.Delete(slices.Clone(want), axis, axis+1)
	if len(others) > 0 && slices.Min(others) <= 0 {
		return 1, a.len() == 1
	}
	return a.len() / standata.Count(others), a.len()%standata.Count(others) == 0
}

// dropsOnes reports whether short is long without some of its ones.
func dropsOnes(long, short []int) bool {
	for _, n := range long {
		if len(short) > 0 && short[0] == n {
			short = short[1:]
		} else if n != 1 {
			return false
		}
	}
	return len(short) == 0
}

func (c *conformer) misshapen(name string, t *syntax.Type, want []int, a *array) error {
	err := fmt.Errorf("%s: %s %s, but the program declares that it %s%s", a.source, name, describe(a.dims), describe(want), c.origins(t))
	switch {
	case len(want) == 2 && slices.Equal(a.dims, []int{want[1], want[0]}):
		return problem.Hint(err, "transpose %s: its first index is the outermost, so a matrix is a list of rows", name)
	case len(want) > len(a.dims) && a.inRows:
		return problem.Hint(err, "give %s as the columns %[1]s.1, %[1]s.2 and so on", name)
	case len(want) > len(a.dims):
		return problem.Hint(err, "nest the values of %s with its first index outermost; in an R dump, give its dim", name)
	}
	return problem.Hint(err, "correct %s or its declared size; a size that is left out is inferred", name)
}

func describe(dims []int) string {
	sizes := make([]string, len(dims))
	for axis, n := range dims {
		sizes[axis] = fmt.Sprint(n)
		if n == standata.UnknownSize {
			sizes[axis] = "?"
		}
	}
	switch len(dims) {
	case 0:
		return "is one number"
	case 1:
		return "has length " + sizes[0]
	}
	return "is " + strings.Join(sizes, " × ")
}

// origins says where the sizes of t come from: " (N = 3, inferred from y)".
func (c *conformer) origins(t *syntax.Type) string {
	var notes []string
	for _, e := range t.Dims() {
		for _, name := range slicex.Filter(namesIn(e), func(name string) bool { return equals(c.Data[name]) != "" }) {
			note := name + equals(c.Data[name])
			if from := c.inferred[name]; from != "" {
				note += ", inferred from " + from
			} else if source := c.found[name].source; source != c.file.name {
				note += ", from " + source
			}
			notes = append(notes, note)
		}
	}
	if len(notes) == 0 {
		return ""
	}
	return " (" + strings.Join(slices.Compact(notes), "; ") + ")"
}

// missing reports an absent variable. For a size, it names a variable that would have given it.
func (c *conformer) missing(name string) error {
	absent := slicex.Filter(c.decls, func(d *syntax.Decl) bool { return c.found[d.Name.Name] == nil })
	if i := slices.IndexFunc(absent, func(d *syntax.Decl) bool { return slices.ContainsFunc(d.Type.Dims(), isName(name)) }); i >= 0 && c.nearest(name) == "" {
		return c.absent(absent[i].Name.Name, " and its size "+name+" are")
	}
	if i := slices.IndexFunc(absent, func(d *syntax.Decl) bool { return rank(d) > 0 && c.indexedSize(d) == name }); i >= 0 && c.file.IsTable() {
		return c.absent(absent[i].Name.Name, " is")
	}
	return c.absent(name, " is")
}

func (c *conformer) absent(name, verb string) error {
	err := fmt.Errorf("%s: %s%s missing", c.file.name, name, verb)
	d := c.declared[name]
	switch near := c.nearest(name); {
	case c.unreadHeader() != nil:
		return problem.Hint(fmt.Errorf("%w; %w", err, c.unreadHeader()), textenc.HintSave)
	case near != "" && (d == nil || c.earlierHeaders(d) == nil):
		return problem.Hint(err, "the data have %q, which the program does not declare; should it be %s?", near, name)
	case d == nil || !c.file.IsTable():
		return problem.Hint(err, "the program's data block declares %s, so add it to the data", name)
	}
	return c.absentColumn(d, err)
}

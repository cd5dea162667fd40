package datafile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/data/textenc"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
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
	decls         []*decl
	declared      map[string]*decl
	opts          Options
	keepsCodebook bool // the codebook will be kept for the next file

	fields     []*field          // of a table, in the order of their variables
	used       map[string]bool   // the keys that supply a variable
	usedLevels map[string]bool   // the keys of Options.Levels that have applied
	reordered  map[string]string // for a size, a variable whose names along it came in another order
}

// decl is a declared variable, with what the batch has for it.
type decl struct {
	Type      *syntax.Type
	name      string
	spellings []string // the keys under which a file may give it, the likeliest first
	rank      int      // the number of axes of its value
	isInt     bool
	optional  bool
	isIndex   bool   // its values count from 1 through some groups or categories
	size      string // the variable that says how many of those there are, if one does

	pick     *pick  // if a table's columns fill it
	found    *array // nil if it is not given
	inferred string // for a size that was left out, what gave it
}

func (d *decl) isPicked() bool { return d.pick != nil }

func newConformer(f *File, decls []*syntax.Decl, opts Options) *conformer {
	own := *f // its table and sheets may be replaced
	own.sheets = slices.Clone(f.sheets)
	c := &conformer{Batch: Batch{Data: standata.Data{}, Coding: opts.Coding.Lasting()}, file: &own, opts: opts,
		declared: map[string]*decl{}, used: map[string]bool{}, usedLevels: map[string]bool{}, reordered: map[string]string{}}
	for _, source := range decls {
		name, t := source.Name.Name, source.Type
		c.declared[name] = &decl{Type: t, name: name, spellings: []string{name}, rank: len(standata.Sizes(t, nil)),
			isInt: t.Base == "int", optional: slices.Contains(opts.Optional, name)}
		c.decls = append(c.decls, c.declared[name])
	}
	for _, d := range c.decls {
		if former, ok := stanlib.FormerName(d.name); ok && c.declared[former] == nil {
			d.spellings = []string{former, d.name}
		}
		if d.isInt && d.rank > 0 {
			_, indexes := opts.Indexes[d.name]
			lower, _ := standata.EvalScalar(d.Type.Lower, nil)
			upper, _ := standata.EvalScalar(d.Type.Upper, nil)
			d.size = c.indexedSize(d)
			d.isIndex = d.size != "" || indexes || lower == 1 && upper > 1
		}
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
		if d.pick != nil {
			d.found, err = c.assemble(d)
		}
		if err == nil && d.found == nil {
			d.found, err = c.find(d)
		}
		if err := cmp.Or(err, c.checkNumbered(d)); err != nil {
			return err
		}
	}
	c.leaveBlank()
	c.recountRows()
	if err := inTurn(c.checkLevelKeys, c.countLabels, c.inferSizes); err != nil {
		return err
	}
	for _, d := range c.decls {
		if c.Data[d.name], err = c.variable(d); err != nil {
			return err
		}
	}
	return c.checkPositions()
}

// inTurn runs some steps until one fails.
func inTurn(steps ...func() error) error {
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// variable returns the value of d, once those declared before it are known.
func (c *conformer) variable(d *decl) (v standata.Value, err error) {
	a := d.found
	if d.optional {
		a, err = c.withPlaceholders(d)
	}
	if err == nil {
		v, err = c.shaped(d.name, d.Type, a)
	}
	if err == nil && c.keepsCodebook {
		if v, err = c.followNames(d, v); err == nil {
			err = c.checkNearMisses(d, v)
		}
	}
	if err != nil || a == nil { // an empty one may be left out
		return v, err
	}
	return v, standata.Check(a.source+": "+d.name, d.Type, v, c.Data)
}

// defaultSource stands in messages for the values that no file gives.
const defaultSource = "the constants"

// find returns what is given for a variable other than by the columns of a table, or nil.
func (c *conformer) find(d *decl) (*array, error) {
	for f := c.file; f != nil; f = f.base {
		for _, key := range d.spellings {
			if load := f.vars[key]; load != nil {
				c.used[key] = true
				return d.allowGaps(load())
			}
		}
		if a, err := c.member(f, d.name); a != nil || err != nil {
			return a, err
		}
	}
	v, ok := c.opts.Defaults[d.name]
	switch {
	case !ok:
		return nil, nil
	case v.Tuple != "":
		return fromJSON(defaultSource, d.name, []byte(v.Tuple))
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
	for _, name := range slicex.FlatMap(t.Dims(), namesIn) {
		switch d, value := c.declared[name], equals(c.Data[name]); {
		case value == "":
		case d.inferred != "":
			notes = append(notes, name+value+", inferred from "+d.inferred)
		case d.found.source != c.file.name:
			notes = append(notes, name+value+", from "+d.found.source)
		default:
			notes = append(notes, name+value)
		}
	}
	if len(notes) == 0 {
		return ""
	}
	return " (" + strings.Join(slices.Compact(notes), "; ") + ")"
}

// missing reports an absent variable. For a size, it names a variable that would have given it.
func (c *conformer) missing(name string) error {
	absent := slicex.Filter(c.decls, func(d *decl) bool { return d.found == nil })
	if i := slices.IndexFunc(absent, func(d *decl) bool { return slices.ContainsFunc(d.Type.Dims(), isName(name)) }); i >= 0 && c.nearest(name) == "" {
		return c.absent(absent[i], " and its size "+name+" are")
	}
	if i := slices.IndexFunc(absent, func(d *decl) bool { return d.rank > 0 && c.indexedSize(d) == name }); i >= 0 && c.file.IsTable() {
		return c.absent(absent[i], " is")
	}
	return c.absent(c.declared[name], " is")
}

func (c *conformer) absent(d *decl, verb string) error {
	err := fmt.Errorf("%s: %s%s missing", c.file.name, d.name, verb)
	switch near := c.nearest(d.name); {
	case c.unreadHeader() != nil:
		return problem.Hint(fmt.Errorf("%w; %w", err, c.unreadHeader()), textenc.HintSave)
	case near != "" && c.earlierHeaders(d) == nil:
		return problem.Hint(err, "the data have %q, which the program does not declare; should it be %s?", near, d.name)
	case !c.file.IsTable():
		return problem.Hint(err, "the program's data block declares %s, so add it to the data", d.name)
	}
	return c.absentColumn(d, err)
}

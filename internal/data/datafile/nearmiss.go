package datafile

import (
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// checkNearMisses looks for unused keys that may have been meant for d, whose value is v. If the
// value comes from elsewhere, a key that says otherwise is asked about.
func (c *conformer) checkNearMisses(d *decl, v standata.Value) error {
	name, source := d.name, ""
	if a := d.found; a != nil && d.inferred == "" {
		source = a.source
	}
	for f := c.file; f != nil; f = f.base {
		if f.table != nil && f.table.Rows() == 0 {
			continue
		}
		for _, key := range slicex.Filter(f.keys, c.isSpare) {
			alike := usertext.Fold(key) == usertext.Fold(name)
			if !alike && (source == f.name || !usertext.IsTypo(key, name)) {
				continue
			}
			// Stan programs often have both n and N, and a typo may be another word, so those count
			// only if their value could be the variable's.
			other, fits := c.valueUnder(f, key, d)
			if !fits && (!alike || utf8.RuneCountInString(name) == 1) {
				continue
			}
			switch {
			case fits && other.Equal(v):
				c.note("%s has %q, which the program does not declare; %s has the same value", f.name, key, name)
			case source == f.name || source == "":
				c.note("%s has %q%s, which is not used: the program declares %s%s", f.name, key, equals(other), name, equals(v))
			default:
				from := name + equals(v) + " comes from " + source
				if source == defaultSource {
					from = "the constant " + name + equals(v) + " is carried over from the earlier data"
				}
				if _, err := c.ask(question.NearName, name, fmt.Errorf("%s has %q%s, which the program does not declare; %s", f.name, key, equals(other), from),
					question.Choice{If: "it is meant for " + name, Remedy: "spell it so"}, question.Choice{If: "it is something else", Word: "unused"}); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// isSpare reports whether a key or a header neither names nor fills a variable.
func (c *conformer) isSpare(key string) bool { return c.declared[key] == nil && !c.used[key] }

// valueUnder returns the value that d would have if it were given by a key of f.
func (c *conformer) valueUnder(f *File, key string, d *decl) (standata.Value, bool) {
	var a *array
	if f.table == nil {
		a, _ = f.vars[key]()
	} else if xs := f.table.Numbers(slices.Index(f.table.Names, key)); len(xs) > 0 {
		a = &array{dims: []int{len(xs)}, vals: xs}
		if d.rank == 0 && differing(xs) < 0 {
			a = &array{vals: xs[:1]}
		}
	}
	if a == nil {
		return standata.Value{}, false
	}
	v, err := c.shaped(d.name, d.Type, a)
	return v, err == nil
}

// equals returns " = 4" for a scalar, and nothing for a value that would not fit in a message.
func equals(v standata.Value) string {
	if len(v.Dims) > 0 || len(v.Vals) != 1 {
		return ""
	}
	return " = " + standata.Show(v.Vals[0])
}

// nearest returns an unused key that may have been meant for name, or "".
func (c *conformer) nearest(name string) string {
	for f := c.file; f != nil; f = f.base {
		for _, key := range f.keys {
			if c.isSpare(key) && (usertext.Fold(key) == usertext.Fold(name) || usertext.IsTypo(key, name)) {
				return key
			}
		}
	}
	return ""
}

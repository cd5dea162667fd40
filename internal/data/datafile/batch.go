package datafile

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/data/textenc"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Options say what is known about a batch beyond its file. The zero value suits a first batch.
type Options struct {
	// Defaults has values for the variables that the file leaves out: the constants of the earlier batches.
	Defaults standata.Data
	// Coding is the codebook of the batch before.
	Coding codebook.Codebook
	// Later is set if earlier batches had rows. A field that they gave as numbers cannot then turn
	// into labels or dates, whose numbers might not agree.
	Later bool

	// Answers settle what the file leaves unclear.
	Answers question.Answers
	// Columns gives the headers of a table that fill a variable.
	Columns map[string][]string
	// Levels gives labels in the order of their numbers, under the name of a variable, its size or
	// its column. An empty list says that the cells of an index are labels even if they are numbers.
	Levels map[string][]string
	// DropMissing leaves out the rows of a table that lack a value, in place of refusing them.
	DropMissing bool
	// Appended is set if the file begins with rows that were read before. Dropped groups that come
	// again are then expected, and are numbered before the new ones.
	Appended bool
	// Optional names the variables that may be absent or have blank cells, as the outcomes of rows
	// to predict may. They get placeholders within their bounds.
	Optional []string

	// Fresh names the sizes that count new things in each batch: rows, and groups that are
	// dropped. Names along them are neither kept nor followed.
	Fresh []string
	// Indexes gives, for each variable that the program uses as an index, the size of what it
	// indexes. One that is declared with that size as its upper bound need not be listed.
	Indexes map[string]string
}

// Batch is what was read from one file.
type Batch struct {
	Data   standata.Data
	Coding codebook.Codebook // the earlier one, with what this file has added

	Dropped []int // the zero-based rows of the table that DropMissing left out
	Blank   int   // the first empty line that was passed over between two rows, or 0
	// Unknown has, for each Optional variable that lacks some values, the places of those. It is nil if none does.
	Unknown map[string][]int

	// Notes tell what is new about the codebook, and Warnings what may be a mistake. Both are safe
	// to print.
	Notes, Warnings []string

	read *conformer
}

// Batch is Conform for one of a series of files. It reads names, labels and dates as the earlier
// files had them, and never passes over a near miss of a declared name in silence.
//
// Labels that it has numbered itself are in Coding.Numbered. The caller must see to it that their
// order does not matter to the program.
func (f *File) Batch(decls []*syntax.Decl, opts Options) (Batch, error) {
	c := newConformer(f, decls, opts)
	c.keepsCodebook = true
	if err := c.joinVariables(decls); err != nil {
		return Batch{}, err
	}
	if err := cmp.Or(c.checkColumnKeys(), c.conform()); err != nil {
		return Batch{}, err
	}
	c.Notes = append(c.Coding.Since(opts.Coding), c.Notes...)
	c.read, c.fields = c, nil // their cells would hold memory for as long as the batch
	return c.Batch, nil
}

func (c *conformer) note(format string, args ...any) {
	if text := usertext.Printable(fmt.Sprintf(format, args...)); !slices.Contains(c.Notes, text) {
		c.Notes = append(c.Notes, text)
	}
}

// ask returns the answer to a question, or the question as an error.
func (c *conformer) ask(kind question.Kind, subject string, cause error, choices ...question.Choice) (string, error) {
	return c.opts.Answers.Ask(question.Question{Kind: kind, Subject: subject, Cause: cause, Choices: choices})
}

// undecoded refuses a name or a cell, at a place, whose bytes are not UTF-8.
func undecoded(place, text string) error {
	return problem.Hint(fmt.Errorf("%s: %q cannot be read, since the file's encoding is not UTF-8", place, text), textenc.HintSave)
}

// Column is a column of a table, or a flat list in another file, whether or not the program reads it.
type Column struct {
	Name     string
	Variable string    // the one that it fills, or ""
	Numbers  []float64 // if every cell is a number
	Cells    [][]byte  // otherwise
}

// Columns returns those of the batch's file, with the rows that DropMissing left out. It cannot fail.
func (b Batch) Columns() (columns []Column) {
	c := b.read
	if t := c.file.table; t != nil {
		for j, name := range t.Names {
			columns = append(columns, Column{Name: name, Numbers: t.Numbers(j)})
		}
		textual := t.Where(func(j int) bool { return t.Numbers(j) == nil })
		for k, cells := range t.Cells(textual) {
			columns[textual[k]].Cells = cells
		}
		for _, d := range slicex.Filter(c.decls, (*decl).isPicked) {
			for _, j := range d.pick.columns {
				columns[j].Variable = d.name
			}
		}
		return columns
	}
	for _, key := range c.file.keys {
		column, words := Column{Name: key}, []string(nil)
		if c.used[key] {
			column.Variable = key
		}
		if a, err := c.file.vars[key](); err == nil && len(a.dims) <= 1 {
			column.Numbers = a.vals
		} else if json.Unmarshal(c.file.lists[key], &words) == nil {
			column.Cells = slicex.Map(words, func(word string) []byte { return []byte(word) })
		}
		columns = append(columns, column)
	}
	return columns
}

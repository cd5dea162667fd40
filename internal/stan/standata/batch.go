package standata

import (
	"fmt"

	"github.com/stanwvo/stanwvo/internal/stan/coding"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/stan/usertext"
)

// Options say what is known about a batch beyond its file. The zero value suits a first batch.
type Options struct {
	// Carried has the constants of the earlier batches, for a file that leaves them out.
	Carried Data
	// Coding is that of the batch before.
	Coding coding.Coding

	// Fresh names the sizes that count new things in each batch: rows, and groups that are
	// dropped. Names along them are neither kept nor followed.
	Fresh []string
	// Indexes gives, for each variable that the program uses as an index, the size of what it
	// indexes. One that is declared with that size as its upper bound need not be listed.
	Indexes map[string]string
}

// Batch is what was read from one file.
type Batch struct {
	Data   Data
	Coding coding.Coding // the earlier one, with what this file has added

	// Notes tell what is new about the coding, and Warnings what may be a mistake. Both are safe
	// to print.
	Notes, Warnings []string
}

// Batch is Conform for one of a series of files. It reads names as the earlier files had them,
// and never passes over a near miss of a declared name in silence.
func (f *File) Batch(decls []*syntax.Decl, opts Options) (Batch, error) {
	c := newConformer(f, decls, opts)
	c.inSeries = true
	if err := c.conform(); err != nil {
		return Batch{}, err
	}
	return c.Batch, nil
}

func (c *conformer) note(format string, args ...any) {
	c.Notes = append(c.Notes, usertext.Printable(fmt.Sprintf(format, args...)))
}

func (c *conformer) warn(format string, args ...any) {
	c.Warnings = append(c.Warnings, usertext.Printable(fmt.Sprintf(format, args...)))
}

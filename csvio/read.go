// Package csvio reads and writes Stan CSV, the format in which Stan saves draws.
//
// It reads the files of every CmdStan method and version, rstan's and cmdstanr's, and plain
// tables with one draw to a row, gzipped or not. A file is streamed and parsed on all cores, and
// only the columns asked for take time or memory.
package csvio

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/delimited"
	"github.com/stanwvo/stanwvo/internal/data/textenc"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// File holds the draws of one file.
type File struct {
	// Names are the columns, with dotted indices: "log_lik.1", "a.1.2".
	Names []string

	// Rows has one value for each name in each draw. Warmup and ADVI's mean are left out, and of
	// an optimizer's path only the end remains. Missing values are NaN.
	Rows [][]float64

	// Method is "sample", "variational", "pathfinder", "laplace", "optimize" or
	// "generate_quantities", or "" for a plain table.
	Method string

	// Config holds the settings in the opening comments by their own names, such as "model" and
	// "num_samples". The two called "file" are "data.file" and "output.file".
	Config map[string]string

	// StepSize and InvMetric are the sampler's adapted settings, or zero. InvMetric holds the
	// diagonal or, if Config["metric"] is "dense_e", the whole matrix, row by row.
	StepSize  float64
	InvMetric []float64

	// Digits is the number of significant digits that the file declares or, failing that, shows.
	Digits int

	// Warnings describe what is odd about the file but loses no draws.
	Warnings []string
}

// ReadFile is Read for the file at path.
func ReadFile(path string, keep func(column string) bool) (*File, error) {
	return readFile(path, keep, false)
}

// ReadDiagnostics reads a sampler's diagnostic file, which ReadFile refuses. After the sampler's columns it has the
// unconstrained parameters, their momenta and the gradient.
func ReadDiagnostics(path string) (*File, error) { return readFile(path, nil, true) }

func readFile(path string, keep func(column string) bool, side bool) (*File, error) {
	r, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = r.Close() }()
	return read(r, path, keep, side)
}

// Read reads the columns for which keep, given their dotted names in order, returns true, or
// all columns if keep is nil. Messages call the file name.
//
// A truncated file is an error. So is one without draws, unless generate_quantities wrote it:
// that method may skip draws, so compare its row count with that of its input.
func Read(r io.Reader, name string, keep func(column string) bool) (*File, error) {
	return read(r, name, keep, false)
}

// read is Read, which takes a file that Stan writes beside its draws too if side is set.
func read(r io.Reader, name string, keep func(column string) bool, side bool) (*File, error) {
	text, err := textenc.Unpack(r)
	if err != nil {
		return nil, readError(name, err)
	}
	chunks := &chunker{r: text}
	head, err := chunks.head()
	if err != nil {
		return nil, readError(name, err)
	}
	if textenc.IsBinary(head) {
		return nil, problem.Hint(fmt.Errorf("%s: not a text file, or not in an encoding that is read", name), "save the draws as CSV, in UTF-8")
	}

	f := &File{Config: readConfig(head)}
	layout, err := delimited.Sniff(head)
	if kind := f.sideFile(head, layout.Names); kind != "" && !side {
		return nil, problem.Hint(fmt.Errorf("%s: this is %s; %w", name, kind, draws.ErrSideFile), "give the output file of the same run")
	}
	f.Method = methodOf(f.Config, layout.Names)
	switch {
	case errors.Is(err, delimited.ErrEmpty) && f.Method == "generate_quantities":
		return f, nil
	case errors.Is(err, delimited.ErrEmpty):
		return nil, noDraws(name)
	case err != nil:
		return nil, problem.Hint(fmt.Errorf("%s:%d: %w", name, layout.Line, err),
			"start the table with a row of names, such as log_lik.1,log_lik.2")
	}
	p, err := newParser(layout, keep)
	if err != nil {
		return nil, fmt.Errorf("%s:%d: %w", name, layout.Line, err)
	}
	b, err := p.readBody(head[layout.Body:], chunks, name)
	if err != nil {
		return nil, err
	}
	f.Names = p.kept
	if err := f.takeDraws(b, p.layout.Names, name); err != nil {
		return nil, err
	}
	f.readAdaptation(b.comments)
	f.Digits = f.digits()
	return f, nil
}

// sideFile describes a file that Stan writes beside its draws, given the start of its text. It
// returns "" for any other.
func (f *File) sideFile(head []byte, columns []string) string {
	switch {
	case f.fromStan() && isDiagnostic(columns):
		return "a diagnostic file, whose values are unconstrained"
	case f.fromStan() && bytes.Contains(head, []byte("iter,time_in_seconds,ELBO")):
		return "a diagnostic file, with the course of the ELBO"
	case len(columns) > 2 && columns[0] == "name" && columns[1] == "thread_id":
		return "a profile file, with timings"
	}
	return ""
}

// isDiagnostic reports the columns of a sampler's diagnostic_file: each parameter, then its
// momentum, then its gradient.
func isDiagnostic(columns []string) bool {
	for len(columns) > 0 && strings.HasSuffix(columns[0], "__") {
		columns = columns[1:]
	}
	n := len(columns) / 3
	for j, column := range columns[:n] {
		if columns[n+j] != "p_"+column || columns[2*n+j] != "g_"+column {
			return false
		}
	}
	return n > 0 && len(columns) == 3*n
}

// dotted spells a column as CmdStan does. R's read.csv turns a[1] into "a.1.".
func dotted(column string) string {
	if name, indices, ok := strings.Cut(column, "["); ok && strings.HasSuffix(indices, "]") {
		indices = strings.ReplaceAll(strings.TrimSuffix(indices, "]"), "][", ",")
		return name + "." + strings.ReplaceAll(strings.ReplaceAll(indices, " ", ""), ",", ".")
	}
	return strings.TrimSuffix(column, ".")
}

func noDraws(name string) error {
	return problem.Hint(fmt.Errorf("%s: there are no draws", name),
		"check that the run finished, and that it asked for at least one draw")
}

func readError(name string, err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return cutShort(fmt.Errorf("%s: the compressed data end early", name))
	}
	return fmt.Errorf("%s: %w", name, err)
}

func cutShort(err error) error {
	return problem.Hint(err, "the file seems cut short; copy it again, or rerun the chain that wrote it")
}

// Package datafile reads a user's data file as the variables that a program declares.
//
// Reading is in two steps. [Read] takes whatever a file holds, and fails only if it cannot tell
// the variables apart. [File.Batch] picks out the declared ones, so a fault matters only where the
// program looks, and turns labels and dates into numbers. [File.Conform] does so for plain numbers.
package datafile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/data/table"
	"github.com/stanwvo/stanwvo/internal/data/textenc"
	"github.com/stanwvo/stanwvo/internal/sys/archive"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/proc"
)

// The limits on data.
const (
	maxBytes = 2<<30 - 1 // in a file, after decompression
	maxDepth = 64        // of brackets
)

// mostExpanded is standata.MaxValues, or less if memory would not hold so many while they grow and are copied.
var mostExpanded = sync.OnceValue(func() int { return int(min(standata.MaxValues, proc.MemoryLimit()/128)) })

// File is a set of named values that has not yet been checked against a program.
type File struct {
	name   string
	keys   []string
	vars   map[string]func() (*array, error)
	lists  map[string][]byte // the JSON of each value that is not numbers
	table  *table.Table      // in place of vars, if the keys are columns
	sheets []table.Sheet     // of a workbook; table is one of them
	parts  []*File           // if it is several files, joined
	base   *File             // has the keys that this file lacks
}

// Read reads Stan JSON, R dump, or a table as text, JSON records or an .xlsx sheet. Text may be
// gzipped. The content tells which it is; the extension only settles doubts.
func Read(path string) (*File, error) {
	text, err := readText(path)
	if err != nil {
		return nil, err
	}
	return parse(path, text)
}

// Parse is Read for a file that is already in memory. The name stands for it in messages.
func Parse(name string, text []byte) (*File, error) { return parse(name, textenc.Decode(text)) }

func readText(path string) ([]byte, error) {
	limit := int64(min(maxBytes, proc.MemoryLimit()/4)) // its values take several times the memory of its text
	tooLarge := problem.Hint(fmt.Errorf("%s: more than %.2g GiB of data, which is beyond the limit", path, float64(limit)/(1<<30)),
		"split the rows into batches; fit the first, and update with the others")
	r, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = r.Close() }()
	info, err := r.Stat()
	if err != nil {
		return nil, err
	}
	size := archive.UnpackedSize(r, info.Size(), limit)
	if size > limit {
		return nil, tooLarge
	}
	text := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	unpacked, err := textenc.Unpack(r) // a workbook passes through as it is
	if err == nil {
		_, err = text.ReadFrom(io.LimitReader(unpacked, limit+1))
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, problem.Hint(fmt.Errorf("%s: the compressed data end early", path), "the file seems cut short; copy it again")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if int64(text.Len()) > limit {
		return nil, tooLarge
	}
	return text.Bytes(), nil
}

// assignment matches the start of an R dump.
var assignment = regexp.MustCompile("^[\"'`]?[\\pL.][\\pL\\d._]*[\"'`]?\\s*(<-|=)")

func parse(name string, text []byte) (*File, error) {
	if table.IsWorkbook(text) {
		return readWorkbook(name, text)
	}
	ext := filepath.Ext(strings.TrimSuffix(strings.ToLower(name), ".gz"))
	if textenc.IsBinary(text) {
		return nil, problem.Hint(fmt.Errorf("%s: not a text file, or in an encoding that is not read, such as UTF-16 without a byte-order mark", name),
			"save the data as CSV in UTF-8, as .xlsx or as Stan JSON, which write_stan_json writes in cmdstanr and cmdstanpy")
	}
	if bytes.IndexByte(text, '\n') < 0 && bytes.IndexByte(text, '\r') >= 0 {
		text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	}
	if parts := fenced.FindSubmatch(text); parts != nil {
		text = slices.Concat(parts[1], parts[2]) // its lines keep their numbers
	}
	s := scanner{text: text}
	first := s.peek()
	start := text[s.i:min(len(text), s.i+textenc.HeadSize)]
	tabular := ext == ".csv" || ext == ".tsv" || bytes.HasPrefix(start, []byte("sep="))

	f := newFile(name)
	switch match := assignment.FindSubmatch(start); {
	case len(start) == 0:
		return nil, problem.Hint(fmt.Errorf("%s: the file is empty", name), "a program without data takes the JSON {}")
	case first == '[' && !tabular, first == '{' && (ext == ".jsonl" || ext == ".ndjson"):
		return f, f.readRecords(text)
	case first == '{':
		return f, f.readJSON(text)
	case match != nil && (!tabular || string(match[1]) == "<-"), ext == ".r" || ext == ".rdump":
		return f, f.readDump(text)
	case ext == ".json" && (!bytes.ContainsAny(start, ",;\t") || bytes.Contains(start, []byte(":"))):
		return f, f.readJSON(text)
	}
	return f, f.readTable(text)
}

// fenced matches a block of code in Markdown, as it is copied from a page.
var fenced = regexp.MustCompile("(?s)^(\\s*)```\\w*(\\s.*?)(?:```\\s*)?$")

func newFile(name string) *File {
	return &File{name: name, vars: map[string]func() (*array, error){}, lists: map[string][]byte{}}
}

// add records a key, whose value load returns.
func (f *File) add(key string, load func() (*array, error)) {
	if f.vars[key] == nil {
		f.keys, f.vars[key] = append(f.keys, key), load
		return
	}
	f.vars[key] = func() (*array, error) { return nil, f.givenTwice(key) }
}

func (f *File) givenTwice(key string) error {
	return problem.Hint(fmt.Errorf("%s: %s is given more than once", f.name, key), "remove or rename all but one")
}

func (f *File) readTable(text []byte) error { return f.setTable(table.ReadText(f.name, text)) }

// setTable makes f the table that was read, unless that failed.
func (f *File) setTable(t *table.Table, err error) error {
	if err == nil {
		f.table, f.keys = t, slices.DeleteFunc(slices.Clone(t.Names), func(name string) bool { return name == "" })
	}
	return err
}

// Has reports whether f has the key or, in a table, numbered columns such as name.1.
func (f *File) Has(name string) bool {
	return f != nil && (slices.Contains(f.keys, name) || f.IsTable() && numbered(f.keys, name, false, nil) != nil || f.base.Has(name))
}

// IsTable reports whether f was read from a table.
func (f *File) IsTable() bool { return f.table != nil }

// Over returns f's keys laid over those of base. Either may be nil.
func (f *File) Over(base *File) *File {
	if f == nil {
		return base
	}
	over := *f
	over.base = f.base.Over(base)
	return &over
}

// array is a value as a file has it, before its declaration says what it is.
type array struct {
	dims   []int
	vals   []float64 // row-major
	tuples [][]byte  // in place of vals, if the elements are JSON objects
	source string    // the file's name
	inRows bool      // one axis runs over the rows of a table

	names map[int][]string // along each axis for which an R dump has them
}

func (a *array) len() int { return len(a.vals) + len(a.tuples) }

var errTooDeep = errors.New("brackets nest more than " + fmt.Sprint(maxDepth) + " deep, which is the limit")

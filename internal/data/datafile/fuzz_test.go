package datafile

import (
	"bytes"
	"maps"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stanwvo/stanwvo/internal/data/standata"
)

func FuzzJSON(f *testing.F)    { fuzzReader(f, ".json", (*File).readJSON) }
func FuzzRecords(f *testing.F) { fuzzReader(f, ".json", (*File).readRecords) }
func FuzzDump(f *testing.F)    { fuzzReader(f, ".R", (*File).readDump) }
func FuzzTable(f *testing.F)   { fuzzReader(f, ".csv", (*File).readTable) }

// vast matches what may expand, in a dump, to millions of values: allowed, but slow.
var vast = regexp.MustCompile(`\d{6}|[\d.][eEpP]\+?\d`)

// fuzzReader checks that whatever is accepted reads back the same from the JSON that it is written
// as. The seeds are the files of the other tests.
func fuzzReader(f *testing.F, ext string, read func(*File, []byte) error) {
	for name, text := range forms {
		if filepath.Ext(name) == ext {
			f.Add([]byte(text))
		}
	}
	for _, c := range refusals {
		if filepath.Ext(c.name) == ext {
			f.Add([]byte(c.text))
		}
	}
	var checks []func(*testing.T, *File)
	for _, block := range []string{regression, vector, matrix, pair, "real x;", "tuple(int, real) t;",
		"int N; int K; array[N] tuple(int, vector[K]) t;", "int N; int K; array[N] complex_vector[K + 1] x;",
		"int N; int K; vector[N] y; array[K, N] int<upper=N> x;"} {
		decls := declare(f, block)
		checks = append(checks, func(t *testing.T, file *File) {
			d, err := file.Conform(decls, nil)
			if err != nil {
				return
			}
			var text bytes.Buffer
			if err := standata.WriteJSON(&text, d); err != nil {
				t.Fatal(err)
			}
			if file, err = parse("written.json", text.Bytes()); err != nil {
				t.Fatal(err)
			}
			if again, err := file.Conform(decls, nil); err != nil || !maps.EqualFunc(d, again, standata.Value.Equal) {
				t.Errorf("%s reads back as %v, %v; want %v", &text, again, err, d)
			}
		})
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		file := newFile("data" + ext)
		if read(file, text) != nil || ext == ".R" && vast.Match(text) {
			return
		}
		for _, check := range checks {
			check(t, file)
		}
	})
}

// FuzzBatch checks that a file which is accepted gives the same data when it comes again, with the
// codebook that it made.
func FuzzBatch(f *testing.F) {
	for _, text := range []string{
		"G,Day,a,b,Y\nNorth,2025-01-24,0.5,no,Yes\nOld Town,1 Feb 2025 10:00,NA,yes,\n",
		"g;day;x.1;x.2;y;J\n1;13/01/2025;0,5;1;1;2\n",
		`[{"g": "a", "day": 1, "x": [1, 2], "y": true}]`,
		"g <- c(a = 1)\nJ <- 1\nday <- 2\nx <- c(p = 1, q = 2)",
	} {
		f.Add([]byte(text), true)
		f.Add([]byte(text), false)
	}
	decls := declare(f, "int N; int J; array[N] int<lower=1, upper=J> g; vector[N] day; matrix[N, 2] x; array[N] int<lower=0> y;")
	f.Fuzz(func(t *testing.T, text []byte, lenient bool) {
		file, err := parse("data", text)
		if err != nil || bytes.ContainsAny(text, "(:") && !file.IsTable() && vast.Match(text) {
			return
		}
		opts := Options{Fresh: []string{"N"}}
		if lenient {
			opts.DropMissing, opts.Optional = true, []string{"y"}
		}
		first, err := file.Batch(decls, opts)
		if err != nil {
			return
		}
		opts.Coding, opts.Later = after(t, first, opts).Coding, true
		again, err := file.Batch(decls, opts)
		if err != nil || first.Coding.Check() != nil || !maps.EqualFunc(first.Data, again.Data, standata.Value.Equal) {
			t.Errorf("with the coding %+v, %v becomes %v, %v", first.Coding, first.Data, again.Data, err)
		}
	})
}

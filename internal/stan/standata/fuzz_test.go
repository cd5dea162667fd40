package standata

import (
	"bytes"
	"maps"
	"path/filepath"
	"regexp"
	"testing"
)

func FuzzJSON(f *testing.F)  { fuzzReader(f, ".json", (*File).readJSON) }
func FuzzDump(f *testing.F)  { fuzzReader(f, ".R", (*File).readDump) }
func FuzzTable(f *testing.F) { fuzzReader(f, ".csv", (*File).readTable) }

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
			if err := WriteJSON(&text, d); err != nil {
				t.Fatal(err)
			}
			if file, err = parse("written.json", text.Bytes()); err != nil {
				t.Fatal(err)
			}
			if again, err := file.Conform(decls, nil); err != nil || !maps.EqualFunc(d, again, Value.Equal) {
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

package datafile

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"gopkg.in/yaml.v3"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// declare parses the inside of a data block.
func declare(t testing.TB, block string) (decls []*syntax.Decl) {
	t.Helper()
	program, err := syntax.Parse("model.stan", "data {"+block+"}")
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range program.Stmts(syntax.Data) {
		decls = append(decls, s.(*syntax.Decl))
	}
	return decls
}

// save writes text to a new file of the given name, and returns its path.
func save(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// load saves text, and reads it back as the data of block.
func load(t testing.TB, block, name, text string) (standata.Data, error) {
	t.Helper()
	f, err := Read(save(t, name, text))
	if err != nil {
		return nil, err
	}
	return f.Conform(declare(t, block), nil)
}

// compact returns the Stan JSON of d without blanks.
func compact(t testing.TB, d standata.Data) string {
	t.Helper()
	var text strings.Builder
	if err := standata.WriteJSON(&text, d); err != nil {
		t.Fatal(err)
	}
	return strings.Join(strings.Fields(text.String()), "")
}

// wantError checks that err, followed by its hint, contains want.
func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error; want %q", want)
	}
	if got := err.Error() + "\n" + problem.HintOf(err); !strings.Contains(got, want) {
		t.Errorf("the error is %q; want %q in it", got, want)
	}
}

func toUTF16(order binary.AppendByteOrder, text string) string {
	var b []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		b = order.AppendUint16(b, unit)
	}
	return string(b)
}

func gzipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(text)) // a Buffer cannot fail
	_ = w.Close()
	return b.String()
}

// batches reads files in turn, as fit and update do. Each is a name and a text, and opts are those
// of the first. The later ones get its Fresh and Indexes, the codebook so far, and the constants named.
func batches(t testing.TB, block string, opts Options, constants []string, files ...[2]string) (b Batch, err error) {
	t.Helper()
	for i, file := range files {
		if b, err = batch(t, block, opts, file[0], file[1]); err != nil {
			if i < len(files)-1 {
				t.Fatalf("%s: %v", file[0], err)
			}
			return b, err
		}
		opts = after(t, b, opts, constants...)
	}
	return b, nil
}

func batch(t testing.TB, block string, opts Options, name, text string) (Batch, error) {
	t.Helper()
	f, err := Read(save(t, name, text))
	if err != nil {
		return Batch{}, err
	}
	return f.Batch(declare(t, block), opts)
}

// after returns the options for the batch after b. The codebook goes through YAML, as in a belief.
func after(t testing.TB, b Batch, opts Options, constants ...string) Options {
	t.Helper()
	next := Options{Fresh: opts.Fresh, Indexes: opts.Indexes, Defaults: standata.Data{}, Later: true}
	for _, name := range constants {
		next.Defaults[name] = b.Data[name]
	}
	text, err := yaml.Marshal(b.Coding.Lasting())
	if err == nil {
		err = yaml.Unmarshal(text, &next.Coding)
	}
	if err != nil {
		t.Fatal(err)
	}
	return next
}

// outcome is what a test expects of a batch. Each text is a part of the real one; a batch must have
// no note or warning unless one is expected.
type outcome struct{ data, note, warning, refusal string }

func (want outcome) check(t *testing.T, b Batch, err error) {
	t.Helper()
	if want.refusal != "" {
		wantError(t, err, want.refusal)
		if problem.HintOf(err) == "" {
			t.Errorf("%q has no hint", err)
		}
		return
	}
	if err != nil {
		t.Fatalf("%v\n%s", err, problem.HintOf(err))
	}
	for _, part := range [][3]string{
		{"data", compact(t, b.Data), want.data},
		{"notes", strings.Join(b.Notes, "\n"), want.note},
		{"warnings", strings.Join(b.Warnings, "\n"), want.warning},
	} {
		if got, want := part[1], part[2]; !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("the %s are %q; want %q", part[0], got, want)
		}
	}
}

// spelled returns the JSON of one value.
func spelled(t testing.TB, v standata.Value) string {
	t.Helper()
	return strings.TrimSuffix(strings.TrimPrefix(compact(t, standata.Data{"x": v}), `{"x":`), "}")
}

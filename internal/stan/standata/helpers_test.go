package standata

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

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
func load(t testing.TB, block, name, text string) (Data, error) {
	t.Helper()
	f, err := Read(save(t, name, text))
	if err != nil {
		return nil, err
	}
	return f.Conform(declare(t, block), nil)
}

// compact returns the Stan JSON of d without blanks.
func compact(t testing.TB, d Data) string {
	t.Helper()
	var text strings.Builder
	if err := WriteJSON(&text, d); err != nil {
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

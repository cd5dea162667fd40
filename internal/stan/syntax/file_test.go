package syntax

import (
	"errors"
	"io/fs"
	"slices"
	"testing"
)

func TestSplice(t *testing.T) {
	f := &File{Src: "0123456789"}
	edit := func(start, end int, text string) Edit { return Edit{Span{start, end}, text} }
	for _, c := range []struct {
		name  string
		edits []Edit
		want  string
	}{
		{"none", nil, "234567"},
		{"any order", []Edit{edit(6, 7, ""), edit(2, 4, "a")}, "a457"},
		{"insertions first", []Edit{edit(3, 5, "r"), edit(3, 3, "b"), edit(3, 3, "a"), edit(5, 5, "z")}, "2barz567"},
		{"outer wins", []Edit{edit(3, 4, "i"), edit(4, 4, "j"), edit(5, 6, "k"), edit(3, 6, "o")}, "2o67"},
		{"first of equals", []Edit{edit(3, 4, "a"), edit(3, 4, "b")}, "2a4567"},
		{"outside", []Edit{edit(0, 1, "x"), edit(0, 10, "x"), edit(7, 9, "x"), edit(4, 5, "a")}, "23a567"},
		{"at the ends", []Edit{edit(8, 8, ")"), edit(2, 2, "(")}, "(234567)"},
	} {
		given := slices.Clone(c.edits)
		if got := f.Splice(Span{2, 8}, c.edits); got != c.want || !slices.Equal(given, c.edits) {
			t.Errorf("%s: got %q, want %q; edits now %v", c.name, got, c.want, c.edits)
		}
	}
}

func TestTokensAndErrorf(t *testing.T) {
	f := mustParse(t, "model { // c\n  x .*= /* d */ 1e3; }")
	if got, want := f.Tokens(), []string{"model", "{", "x", ".*=", "1e3", ";", "}"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if len(f.Comments) != 2 || f.Text(f.Comments[0]) != "// c" || f.Text(f.Comments[1]) != "/* d */" {
		t.Errorf("comments at %v", f.Comments)
	}
	err := f.Errorf(f.Stmts(Model)[0], "x: %w", fs.ErrInvalid)
	if err.Error() != "m.stan:2:3: x: invalid argument" || !errors.Is(err, fs.ErrInvalid) {
		t.Errorf("got %v", err)
	}
}

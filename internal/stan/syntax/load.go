package syntax

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/stanwvo/stanwvo/internal/data/textenc"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Load reads the program at path, expands its #include directives and parses it.
// An included file is looked for beside the file that names it, then beside the main program.
func Load(path string) (*File, error) {
	src, err := readSource(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, problem.Hint(err, "check the path of the Stan program")
	}
	if err != nil {
		return nil, err
	}
	x := expander{mainDir: filepath.Dir(path), size: len(src.text)}
	if err := x.expand(src, []string{filepath.Clean(path)}); err != nil {
		return nil, err
	}
	return modernise(&File{Name: path, Src: x.out.String(), origin: origin{pieces: x.pieces}})
}

// Parse parses a program held in memory. It refuses #include and never opens a file,
// so src may be untrusted. The name is used in messages only.
func Parse(name, src string) (*File, error) {
	if len(src) > maxBytes {
		return nil, tooLarge(name)
	}
	s := newSource(name, normalise(src))
	return modernise(&File{Name: name, Src: s.text, origin: origin{pieces: []piece{{src: s}}}})
}

func tooLarge(place string) error {
	return problem.Hint(fmt.Errorf("%s: the program is larger than the limit of %d MiB", place, maxBytes>>20),
		"check that this is a Stan program; long lists of numbers belong in the data file")
}

func readSource(path string) (*source, error) {
	text, err := textenc.ReadFile(path, maxBytes+1)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("%s: %w", path, err)
	case len(text) > maxBytes:
		return nil, tooLarge(path)
	}
	return newSource(path, normalise(string(text))), nil
}

// normalise drops a byte-order mark, ends lines with \n, and reads as Latin-1
// any byte that is not part of a UTF-8 character.
func normalise(text string) string {
	text = strings.TrimPrefix(text, "\ufeff")
	text = strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")
	var b strings.Builder
	for text != "" {
		r, n := utf8.DecodeRuneInString(text)
		if n == 1 {
			r = rune(text[0])
		}
		b.WriteRune(r)
		text = text[n:]
	}
	return b.String()
}

// expander replaces #include directives by the files they name.
type expander struct {
	mainDir  string
	out      strings.Builder
	pieces   []piece
	size     int // bytes read so far
	includes int // directives expanded so far
}

// expand writes src to x.out. The paths of the files being expanded, src last, are in open.
func (x *expander) expand(src *source, open []string) error {
	for from, at := 0, 0; ; {
		t, bad := scan(src.text, at)
		if bad != nil {
			return bad.at(src.place(bad.offset))
		}
		at = t.End
		if t.kind != includeToken && t.kind != endToken {
			continue
		}
		x.pieces = append(x.pieces, piece{x.out.Len(), src, from})
		x.out.WriteString(src.text[from:t.Start])
		if t.kind == endToken {
			return nil
		}
		if err := x.include(src, t, open); err != nil {
			return err
		}
		// The included text must end its line, in case that holds a comment.
		from = t.End
		if !strings.HasSuffix(x.out.String(), "\n") {
			x.out.WriteByte('\n')
		}
		if strings.HasPrefix(src.text[from:], "\n") {
			from++
		}
	}
}

func (x *expander) include(src *source, directive token, open []string) error {
	refuse := func(hint, format string, args ...any) error {
		return (&syntaxError{directive.Start, fmt.Sprintf(format, args...), hint}).at(src.place(directive.Start))
	}
	name := included.ReplaceAllString(src.text[directive.Start:directive.End], "$1$2$3$4")
	x.includes++
	switch {
	case name == "":
		return refuse(`write it as #include "file.stan"`, "#include names no file")
	case len(open) > maxIncludeDepth:
		return refuse("include the files from the main program", "includes are nested more than %d deep", maxIncludeDepth)
	case x.includes > maxIncludes:
		return refuse("join some of the included files", "the program has more than %d includes", maxIncludes)
	}
	dirs := slices.Compact([]string{filepath.Dir(src.name), x.mainDir})
	path, ok := findFile(name, dirs)
	if !ok {
		return refuse("give its path from the directory "+strings.Join(dirs, " or "), "cannot find the included file %q", name)
	}
	inner, err := readSource(path)
	if err != nil {
		return fmt.Errorf("%s: %w", src.place(directive.Start), err)
	}
	if slices.Contains(open, path) { // a cycle through links ends at maxIncludeDepth
		return refuse("remove one #include of the cycle", "%q includes itself", name)
	}
	if x.size += len(inner.text); x.size > maxBytes {
		return tooLarge(src.place(directive.Start))
	}
	return x.expand(inner, append(open, path))
}

// included matches the file that a directive names, and its quotes or angle brackets.
var included = regexp.MustCompile(`^#include\s*(?:"(.*)"|'(.*)'|<(.*)>|(.*))$`)

// findFile returns the path of the first regular file called name in dirs.
func findFile(name string, dirs []string) (string, bool) {
	for _, dir := range dirs {
		// Stan also reads "/part.stan" as relative to the search path, and rstan's packages rely on it.
		if path := filepath.Join(dir, name); isRegular(path) {
			return path, true
		}
	}
	return name, filepath.IsAbs(name) && isRegular(name)
}

func isRegular(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

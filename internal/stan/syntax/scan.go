package syntax

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

type tokenKind uint8

// Where the patterns of two kinds match, the earlier kind wins.
const (
	endToken  tokenKind = iota
	wordToken           // a name or a keyword
	numberToken
	stringToken
	includeToken // a whole #include directive
	commentToken
	unclosedToken // the start of a string or a comment that never ends
	symbolToken
)

const digits = `\d(?:_?\d)*` // with single underscores between them

// patterns has no groups that capture. The tuple members in x.1.2 come as the numbers .1 and .2. The old
// assignment "<-" comes as two symbols, because only the parser can tell it from a comparison with a negative number.
var patterns = []string{
	endToken:      `$`,
	wordToken:     `[A-Za-z]\w*`,
	numberToken:   strings.ReplaceAll(`(?:D(?:\.(?:D)?)?|\.D)(?:[eE][-+]?D)?(?:i\b)?`, "D", digits),
	stringToken:   `"[^"\n]*"`, // Stan has no escapes
	includeToken:  `#include\b[ \t]*(?:"[^"\n]*"|'[^'\n]*'|<[^>\n]*>|\S*)`,
	commentToken:  `#.*|//.*|/\*(?s:.*?)\*/`,
	unclosedToken: `"|/\*`,
	symbolToken:   `\.[*/]=?|\.\^|%/%|&&|\|\||[-+*/=!<>]=?|[][{}(),;|?:%\\^'~]`,
}

// anyToken has a group for each kind.
var anyToken = regexp.MustCompile(`^(?:(` + strings.Join(patterns, `)|(`) + `))`)

type token struct {
	Span
	kind tokenKind
}

// syntaxError is an error whose offset has yet to be traced to a file and line.
type syntaxError struct {
	offset        int
	message, hint string
}

func (e *syntaxError) at(place string) error {
	return problem.Hint(fmt.Errorf("%s: %s", place, e.message), "%s", e.hint)
}

// scan returns the first token of src at or after an offset.
func scan(src string, at int) (token, *syntaxError) {
	for at < len(src) && isSpace(src[at]) {
		at++
	}
	groups := anyToken.FindStringSubmatchIndex(src[at:])
	if groups == nil {
		return token{}, strayCharacter(src, at)
	}
	t := token{Span{at, at + groups[1]}, tokenKind(slices.Index(groups[2:], 0) / 2)}
	switch {
	case t.kind != unclosedToken:
		return t, nil
	case src[at] == '"':
		return t, &syntaxError{at, "this string is never closed", `end it with " on the same line`}
	}
	return t, &syntaxError{at, "this comment is never closed", "end it with */"}
}

func strayCharacter(src string, at int) *syntaxError {
	r, _ := utf8.DecodeRuneInString(src[at:])
	hint := "outside comments and strings, Stan allows only ASCII letters, digits and its operators"
	switch {
	case strings.ContainsRune("“”„", r):
		hint = `replace curly quotes by straight ones (")`
	case strings.ContainsRune("‘’′", r):
		hint = `replace curly quotes by straight ones: ' to transpose, " around a string`
	case strings.ContainsRune("−–—", r):
		hint = "replace it by a plain minus sign (-)"
	case unicode.IsSpace(r), unicode.Is(unicode.Cf, r):
		hint = "this character is invisible; delete it or type an ordinary space"
	case r == '.', r == '_':
		hint = "a name starts with a letter and holds only letters, digits and underscores"
	case r == '&':
		hint = `"and" is written &&`
	case unicode.IsControl(r):
		hint = "check that this is a Stan program, saved as plain text"
	}
	return &syntaxError{at, fmt.Sprintf("unexpected character %q", r), hint}
}

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\t' || c == '\f' }

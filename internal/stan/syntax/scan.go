package syntax

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

type tokenKind uint8

const (
	endToken  tokenKind = iota
	wordToken           // a name or a keyword
	numberToken
	stringToken
	symbolToken
	commentToken
	includeToken // a whole #include directive
)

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

const includeKeyword = "#include"

const digits = `(\d(_?\d)*)` // with single underscores between them

var (
	// number matches a numeric literal. The tuple members in x.1.2 come as the numbers .1 and .2.
	number = regexp.MustCompile(`^` + digits + `?(\.` + digits + `?)?([eE][-+]?` + digits + `)?(i\b)?`)
	// symbol matches an operator or punctuation.
	symbol = regexp.MustCompile(`^(\.[*/]=?|\.\^|%/%|&&|\|\||[-+*/=!<>]=?|[][{}(),;|?:%\\^'~])`)
)

// scanner splits a text into tokens. The old assignment "<-" comes as two, because only
// the parser can tell it from a comparison with a negative number.
type scanner struct {
	src string
	pos int
}

func (s *scanner) next() (token, *syntaxError) {
	s.skip(isSpace)
	start := s.pos
	kind, err := s.scan()
	return token{Span{start, s.pos}, kind}, err
}

func (s *scanner) scan() (tokenKind, *syntaxError) {
	rest := s.src[s.pos:]
	switch c := s.peek(0); {
	case rest == "":
		return endToken, nil
	case isLetter(c):
		s.skip(isWordByte)
		return wordToken, nil
	case isDigit(c), c == '.' && isDigit(s.peek(1)):
		s.pos += len(number.FindString(rest))
		return numberToken, nil
	case c == '"':
		return stringToken, s.quoted()
	case strings.HasPrefix(rest, includeKeyword) && !isWordByte(s.peek(len(includeKeyword))):
		return includeToken, s.include()
	case c == '#', strings.HasPrefix(rest, "//"):
		s.skip(func(c byte) bool { return c != '\n' })
		return commentToken, nil
	case strings.HasPrefix(rest, "/*"):
		n := strings.Index(rest[2:], "*/")
		if n < 0 {
			return commentToken, &syntaxError{s.pos, "this comment is never closed", "end it with */"}
		}
		s.pos += n + len("/**/")
		return commentToken, nil
	}
	n := len(symbol.FindString(rest))
	if n == 0 {
		return symbolToken, s.strayCharacter()
	}
	s.pos += n
	return symbolToken, nil
}

// peek returns the byte n places ahead, or 0 beyond the end.
func (s *scanner) peek(n int) byte {
	if s.pos+n < len(s.src) {
		return s.src[s.pos+n]
	}
	return 0
}

func (s *scanner) skip(while func(byte) bool) {
	for s.pos < len(s.src) && while(s.src[s.pos]) {
		s.pos++
	}
}

// quoted scans from an opening quote to its match on the same line. Stan has no escapes.
func (s *scanner) quoted() *syntaxError {
	start, closer := s.pos, closingQuote(s.peek(0))
	s.pos++
	s.skip(func(c byte) bool { return c != closer && c != '\n' })
	if s.peek(0) != closer {
		return &syntaxError{start, "this string is never closed", fmt.Sprintf("end it with %c on the same line", closer)}
	}
	s.pos++
	return nil
}

// closingQuote returns the byte that closes a quotation opened by c, or a newline if c opens none.
func closingQuote(c byte) byte {
	switch c {
	case '"', '\'':
		return c
	case '<':
		return '>'
	}
	return '\n'
}

func (s *scanner) include() *syntaxError {
	s.pos += len(includeKeyword)
	s.skip(func(c byte) bool { return c == ' ' || c == '\t' })
	if closingQuote(s.peek(0)) != '\n' {
		return s.quoted()
	}
	s.skip(func(c byte) bool { return !isSpace(c) })
	return nil
}

func (s *scanner) strayCharacter() *syntaxError {
	r, _ := utf8.DecodeRuneInString(s.src[s.pos:])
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
	return &syntaxError{s.pos, fmt.Sprintf("unexpected character %q", r), hint}
}

func isSpace(c byte) bool    { return c == ' ' || c == '\n' || c == '\t' || c == '\f' }
func isDigit(c byte) bool    { return '0' <= c && c <= '9' }
func isLetter(c byte) bool   { return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' }
func isWordByte(c byte) bool { return isLetter(c) || isDigit(c) || c == '_' }

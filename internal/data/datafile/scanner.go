package datafile

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/stanwvo/stanwvo/internal/data/delimited"
	"github.com/stanwvo/stanwvo/internal/data/standata"
)

// scanner has what JSON and R have in common: blanks, comments, strings, words and brackets.
type scanner struct {
	name     string
	text     []byte
	i        int
	fragment bool // the text is no whole file, and so has no lines to report
}

// peek skips blanks and comments, and returns the next byte, or 0 at the end.
func (s *scanner) peek() byte {
	for s.i < len(s.text) {
		switch c := s.text[s.i]; {
		case c == ' ' || c == '\n' || c == '\r' || c == '\t' || c == 0x1a:
			s.i++
		case c != '#' && c != '/' && c != 0xc2:
			return c
		case c == '#' || s.at("//"):
			s.skipPast("\n")
		case s.at("/*"):
			s.skipPast("*/")
		case s.at("\u00a0"):
			s.i += len("\u00a0")
		default:
			return c
		}
	}
	return 0
}

func (s *scanner) at(prefix string) bool { return bytes.HasPrefix(s.text[s.i:], []byte(prefix)) }

func (s *scanner) atEnd() bool { return s.peek() == 0 && s.i == len(s.text) }

func (s *scanner) skipPast(end string) {
	_, rest, _ := bytes.Cut(s.text[s.i:], []byte(end))
	s.i = len(s.text) - len(rest)
}

// accept consumes c if it comes next.
func (s *scanner) accept(c byte) bool {
	if s.peek() != c {
		return false
	}
	s.i++
	return true
}

func isQuote(c byte) bool { return c == '"' || c == '\'' || c == '`' }

// ends marks the bytes that end a word.
var ends = [256]bool{' ': true, '\t': true, '\r': true, '\n': true, 0: true, 0x1a: true,
	',': true, ':': true, ';': true, '=': true, '<': true, '#': true, '/': true,
	'(': true, ')': true, '[': true, ']': true, '{': true, '}': true, '"': true, '\'': true, '`': true}

// word consumes a name or a number, which may be empty.
func (s *scanner) word() []byte {
	s.peek()
	start := s.i
	for s.i < len(s.text) && !ends[s.text[s.i]] {
		s.i++
	}
	return s.text[start:s.i]
}

// token consumes a string or a word, and tells which it was. Of a string it returns the inside, escapes and all.
func (s *scanner) token() (text []byte, wasQuoted bool, err error) {
	if !isQuote(s.peek()) {
		return s.word(), false, nil
	}
	for end := s.i + 1; end < len(s.text); end++ {
		switch s.text[end] {
		case '\\':
			end++
		case s.text[s.i]:
			text, s.i = s.text[s.i+1:end], end+1
			return text, true, nil
		}
	}
	return nil, true, s.locate(delimited.ErrQuote)
}

// number is the fast path: it consumes a plain decimal number if one starts here.
func (s *scanner) number() (float64, bool) {
	x, n := delimited.Scan(s.text[s.i:], '.')
	if end := s.i + n; n == 0 || end < len(s.text) && !ends[s.text[end]] {
		return 0, false
	}
	s.i += n
	return standata.PlainZero(x), true
}

var closerOf = [256]byte{'(': ')', '[': ']', '{': '}'}

// skipGroup consumes the brackets that open here with all they hold.
func (s *scanner) skipGroup() error {
	start, closers := s.i, make([]byte, 0, maxDepth)
	for s.i < len(s.text) {
		switch c := s.text[s.i]; c {
		case '(', '[', '{':
			if len(closers) == maxDepth {
				return s.locate(errTooDeep)
			}
			closers = append(closers, closerOf[c])
		case ')', ']', '}':
			if want := closers[len(closers)-1]; c != want {
				return s.expected(`"` + string(want) + `"`)
			}
			if closers = closers[:len(closers)-1]; len(closers) == 0 {
				s.i++
				return nil
			}
		case '"', '\'', '`':
			if _, _, err := s.token(); err != nil {
				return err
			}
			continue
		case '#', '/':
			if from := s.i; s.atEnd() || s.i > from {
				continue
			}
		}
		for s.i++; s.i < len(s.text) && !ends[s.text[s.i]]; {
			s.i++
		}
	}
	s.i = start
	return s.locate(errors.New("a bracket is never closed; the file may be cut short"))
}

// locate adds the file and the current line to err.
func (s *scanner) locate(err error) error {
	if s.fragment {
		return fmt.Errorf("%s: %w", s.name, err)
	}
	return fmt.Errorf("%s:%d: %w", s.name, 1+bytes.Count(s.text[:s.i], []byte("\n")), err)
}

// expected reports that what comes next is not what should.
func (s *scanner) expected(what string) error {
	if s.atEnd() {
		return s.locate(fmt.Errorf("expected %s, found nothing more", what))
	}
	const quoted = 20 // bytes, which are enough to find the place by
	line, _ := delimited.CutLine(s.text[s.i:min(len(s.text), s.i+quoted)])
	return s.locate(fmt.Errorf("expected %s, found %q", what, bytes.TrimSpace(line)))
}

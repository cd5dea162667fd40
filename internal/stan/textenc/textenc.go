// Package textenc turns the bytes of a text file into UTF-8, whichever editor saved it.
//
// A byte-order mark is dropped and UTF-16, with or without one, is converted. Anything else
// passes through: legacy code pages agree with UTF-8 on all that Stan gives a meaning to.
package textenc

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// sniffLen is how many leading bytes decide the encoding.
const sniffLen = 256

// Decode returns b as UTF-8 without a byte-order mark. The result shares b unless b had to be
// converted.
func Decode(b []byte) ([]byte, error) {
	enc, mark := sniff(b[:min(len(b), sniffLen)])
	if enc == nil {
		return b[mark:], nil
	}
	if len(b)%2 != 0 {
		return nil, errors.New("UTF-16 text ends in the middle of a character")
	}
	return enc.NewDecoder().Bytes(b[mark:])
}

// NewReader is the streaming form of Decode. It reads nothing until it is read from, and turns
// a broken character into U+FFFD.
func NewReader(r io.Reader) io.Reader { return &reader{src: r} }

type reader struct {
	src     io.Reader
	decoded io.Reader
}

func (r *reader) Read(p []byte) (int, error) {
	if r.decoded == nil {
		buffered := bufio.NewReader(r.src)
		head, err := buffered.Peek(sniffLen)
		if err != nil && err != io.EOF {
			return 0, err
		}
		enc, mark := sniff(head)
		_, _ = buffered.Discard(mark) // cannot fail: the mark is buffered
		r.decoded = buffered
		if enc != nil {
			r.decoded = enc.NewDecoder().Reader(buffered)
		}
	}
	return r.decoded.Read(p)
}

// sniff returns the encoding of a text that starts with head, or nil if it needs no conversion,
// and the length of its byte-order mark.
func sniff(head []byte) (enc encoding.Encoding, mark int) {
	little := unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	big := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	switch {
	case bytes.HasPrefix(head, []byte("\xef\xbb\xbf")):
		return nil, 3
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), 4
	case bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), 4
	case bytes.HasPrefix(head, []byte("\xff\xfe")):
		return little, 2
	case bytes.HasPrefix(head, []byte("\xfe\xff")):
		return big, 2
	}

	// Without a mark, UTF-16 shows in its ASCII characters, which have a zero for their high
	// byte. Text in a one-byte encoding has no zeros at all.
	var highSecond, highFirst int
	for i := 0; i+1 < len(head); i += 2 {
		if head[i] != 0 && head[i+1] == 0 {
			highSecond++
		} else if head[i] == 0 && head[i+1] != 0 {
			highFirst++
		}
	}
	// It takes such a character in every bytesPerASCII bytes, and lead times as many in one order as in
	// the other, so that cells padded with zeros do not pass for it.
	const bytesPerASCII, lead = 8, 4
	switch enough := len(head) / bytesPerASCII; {
	case highSecond > max(enough, lead*highFirst):
		return little, 0
	case highFirst > max(enough, lead*highSecond):
		return big, 0
	}
	return nil, 0
}

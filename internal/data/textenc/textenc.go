// Package textenc turns the bytes of a text file into UTF-8. A byte-order mark is dropped, and UTF-16
// that has one is converted. Anything else passes through, since legacy code pages agree with UTF-8 on
// all that Stan gives a meaning to. Whoever uses a name or a label must see that it is UTF-8.
package textenc

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"io"
	"os"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// HintSave tells how to mend a file whose encoding is not read.
const HintSave = `save the file as UTF-8, which a spreadsheet offers as "CSV UTF-8"`

func newReader(r io.Reader) io.Reader {
	return transform.NewReader(r, unicode.BOMOverride(transform.Nop))
}

// Decode returns the text of b.
func Decode(b []byte) []byte {
	text, _ := io.ReadAll(newReader(bytes.NewReader(b))) // bytes in memory cannot fail to be read
	return text
}

// ReadFile returns at most the first n bytes of the text of a file.
func ReadFile(path string, n int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	return io.ReadAll(io.LimitReader(newReader(f), n))
}

// Unpack returns the text of r, after decompressing it if it is gzip.
func Unpack(r io.Reader) (io.Reader, error) {
	const readSize = 256 << 10 // the decoder asks for a few kilobytes at a time
	buffered := bufio.NewReaderSize(r, readSize)
	if magic, _ := buffered.Peek(2); !bytes.Equal(magic, []byte("\x1f\x8b")) { // reading on meets any error again
		return newReader(buffered), nil
	}
	unzipped, err := gzip.NewReader(buffered)
	return newReader(unzipped), err
}

// HeadSize is how many bytes at the start of a file are looked at to tell its kind. That covers
// the first lines of a text, and takes no time however large the file is.
const HeadSize = 1024

// IsBinary reports whether decoded bytes are an archive or the like, or text in a wide encoding that is not
// read. NULs alone may pad the cells of a table, after its first line.
func IsBinary(b []byte) bool {
	head := b[:min(len(b), HeadSize)]
	nul := bytes.IndexByte(head, 0)
	return bytes.HasPrefix(b, []byte("PK\x03\x04")) || nul >= 0 && (!bytes.Contains(head[:nul], []byte("\n")) || bytes.ContainsAny(head, "\x01\x02\x03\x04\x05\x06\x07\x08"))
}

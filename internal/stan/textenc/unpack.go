package textenc

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"io"
)

// Unpack returns the text of r as NewReader does, after decompressing it if it is gzip.
func Unpack(r io.Reader) (io.Reader, error) {
	buffered := bufio.NewReader(r)
	magic, err := buffered.Peek(2)
	if err != nil && err != io.EOF {
		return nil, err
	}
	if !bytes.Equal(magic, []byte("\x1f\x8b")) {
		return NewReader(buffered), nil
	}
	unzipped, err := gzip.NewReader(buffered)
	if err != nil {
		return nil, err
	}
	return NewReader(unzipped), nil
}

// HeadSize is how many bytes at the start of a file are looked at to tell its kind. That covers
// the first lines of a text, and takes no time however large the file is.
const HeadSize = 1024

// IsBinary reports whether decoded bytes are a workbook, an archive or the like, and not text.
func IsBinary(b []byte) bool {
	return bytes.HasPrefix(b, []byte("PK\x03\x04")) || bytes.IndexByte(b[:min(len(b), HeadSize)], 0) >= 0
}

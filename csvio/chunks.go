package csvio

import (
	"bytes"
	"fmt"
	"io"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/stanwvo/stanwvo/internal/data/delimited"
)

const (
	chunkSize = 512 << 10 // small enough to stay in a core's cache between reading and parsing
	maxLine   = 256 << 20
	headRows  = 3 // enough to tell a title, a header and a draw apart
)

// chunker cuts a stream into chunks of whole lines.
type chunker struct {
	r       io.Reader
	partial []byte // the start of the next chunk
	done    bool
	sawLF   bool
}

// next appends a chunk to buf. It appends nothing once the stream has ended.
func (c *chunker) next(buf []byte) ([]byte, error) {
	start := len(buf)
	buf, c.partial = append(buf, c.partial...), c.partial[:0]
	for !c.done {
		if len(buf)-start > maxLine {
			return nil, fmt.Errorf("a line is longer than %d MiB, which is the limit", maxLine>>20)
		}
		from := len(buf)
		var err error
		if buf, err = c.fill(buf); err != nil {
			return nil, err
		}
		if end := from + bytes.LastIndexByte(buf[from:], '\n') + 1; end > from && !c.done {
			c.partial = append(c.partial, buf[end:]...)
			return buf[:end], nil
		}
	}
	return buf, nil
}

// fill appends about chunkSize bytes to buf, or what is left.
func (c *chunker) fill(buf []byte) ([]byte, error) {
	from := len(buf)
	for !c.done && len(buf) < from+chunkSize {
		if len(buf) == cap(buf) {
			buf = slices.Grow(buf, max(len(buf), 32<<10))
		}
		n, err := c.r.Read(buf[len(buf):min(cap(buf), from+chunkSize)])
		buf, c.done = buf[:len(buf)+n], err == io.EOF
		if err != nil && !c.done {
			return nil, err
		}
	}
	// Old Mac programs end lines with a carriage return alone.
	c.sawLF = c.sawLF || bytes.IndexByte(buf[from:], '\n') >= 0
	if !c.sawLF {
		copy(buf[from:], bytes.ReplaceAll(buf[from:], []byte("\r"), []byte("\n")))
	}
	return buf, nil
}

// head returns the first chunks, enough to hold the header and the first draws.
func (c *chunker) head() (buf []byte, err error) {
	for rows := 0; rows < headRows && !c.done && len(buf) < maxLine; {
		from := len(buf)
		if buf, err = c.next(buf); err != nil {
			return nil, err
		}
		for line := range bytes.Lines(buf[from:]) {
			if line[0] != '#' && !delimited.IsBlank(line[:len(line)-1]) {
				rows++
			}
		}
	}
	return buf, nil
}

// comment is a comment line below the header, without its "#".
type comment struct {
	text string
	row  int // how many rows precede it
}

// body is what lies below the header, or in one chunk.
type body struct {
	rows     [][]float64
	comments []comment
	first    []byte // how the first row starts
	lines    int    // the number of the last line read
	unended  bool   // whether the text ends in a row without a newline
	err      error  // what is wrong with the last line read
}

// readBody parses first, and then the remaining chunks, on all cores.
func (p *parser) readBody(first []byte, chunks *chunker, name string) (*body, error) {
	var (
		parts   []*body
		workers sync.WaitGroup
		failed  atomic.Bool
		err     error
	)
	spare := make(chan []byte, runtime.GOMAXPROCS(0)+1) // limits both memory and workers
	for range cap(spare) - 1 {
		spare <- nil
	}
	for chunk := first; err == nil; chunk, err = chunks.next((<-spare)[:0]) {
		part := new(body)
		parts = append(parts, part)
		workers.Go(func() {
			p.parse(part, chunk)
			if part.err != nil {
				failed.Store(true)
			}
			spare <- chunk
		})
		if chunks.done || failed.Load() {
			break
		}
	}
	workers.Wait()

	whole := &body{lines: p.layout.Line}
	for _, part := range parts {
		whole.add(part)
		if part.err != nil {
			located := fmt.Errorf("%s:%d: %w", name, whole.lines, part.err)
			if part.unended {
				return nil, cutShort(located)
			}
			return nil, located
		}
	}
	if err != nil {
		return nil, readError(name, err)
	}
	return whole, nil
}

func (b *body) add(part *body) {
	if len(b.rows) == 0 {
		b.first = part.first
	}
	for _, c := range part.comments {
		b.comments = append(b.comments, comment{c.text, len(b.rows) + c.row})
	}
	b.rows = append(b.rows, part.rows...)
	b.lines += part.lines
	b.unended = b.unended || part.unended
}

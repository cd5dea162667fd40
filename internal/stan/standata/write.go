package standata

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"maps"
	"math"
	"runtime"
	"slices"
	"strconv"
	"sync"

	"github.com/stanwvo/stanwvo/internal/stan/delimited"
)

// blockLen is about how many numbers one goroutine spells at a time.
const blockLen = 1 << 15

// WriteJSON writes d as Stan JSON that every engine reads back exactly, with one variable on
// each line, in the order of their names.
func WriteJSON(w io.Writer, d Data) error {
	out := bufio.NewWriter(w) // keeps the first error for Flush
	_ = out.WriteByte('{')
	for i, name := range slices.Sorted(maps.Keys(d)) {
		v := d[name]
		if v.Tuple == "" && len(v.Vals) != product(v.Dims) {
			return fmt.Errorf("%s has %d values for the dimensions %v", name, len(v.Vals), v.Dims)
		}
		if i > 0 {
			_ = out.WriteByte(',')
		}
		_, _ = fmt.Fprintf(out, "\n  %q: ", name)
		if len(v.Vals) <= blockLen {
			_, _ = out.Write(appendValue(out.AvailableBuffer(), v))
		} else if err := writeBlocks(out, v); err != nil {
			return err
		}
	}
	_, _ = out.WriteString("\n}\n")
	return out.Flush()
}

// writeBlocks spells a large value on all cores, and holds only a few blocks at a time.
func writeBlocks(w io.Writer, v Value) error {
	type block struct {
		text  []byte
		ready sync.WaitGroup
	}
	ring := make([]block, 2*runtime.GOMAXPROCS(0))
	blocks := (len(v.Vals) + blockLen - 1) / blockLen
	for k := range blocks + len(ring) {
		b := &ring[k%len(ring)]
		if b.ready.Wait(); k >= len(ring) {
			if _, err := w.Write(b.text); err != nil {
				return err
			}
		}
		if k < blocks {
			b.ready.Go(func() { b.text = appendElements(b.text[:0], v, k*blockLen, min((k+1)*blockLen, len(v.Vals))) })
		}
	}
	return nil
}

func appendValue(b []byte, v Value) []byte {
	switch {
	case v.Tuple != "":
		return append(b, v.Tuple...)
	case len(v.Vals) == 0:
		return append(b, "[]"...)
	}
	return appendElements(b, v, 0, len(v.Vals))
}

// appendElements appends the elements [from, to) of v, each with the brackets that it opens and
// closes and with the comma that follows it.
func appendElements(b []byte, v Value, from, to int) []byte {
	index := position(v.Dims, from)
	for k := from; k < to; k++ {
		for axis := len(index) - 1; axis >= 0 && index[axis] == 0; axis-- {
			b = append(b, '[')
		}
		b = appendNumber(b, v.Vals[k], v.Int)
		for axis := len(index) - 1; axis >= 0; axis-- {
			if index[axis]++; index[axis] < v.Dims[axis] {
				b = append(b, ',')
				break
			}
			b, index[axis] = append(b, ']'), 0
		}
	}
	return b
}

// appendNumber gives a real a point or an exponent: CmdStan 2.27 reads a number with neither as
// an integer, and wraps it at 32 bits.
func appendNumber(b []byte, x float64, integer bool) []byte {
	switch {
	case math.IsNaN(x):
		return append(b, `"NaN"`...)
	case math.IsInf(x, 1):
		return append(b, `"Inf"`...)
	case math.IsInf(x, -1):
		return append(b, `"-Inf"`...)
	case integer:
		return strconv.AppendInt(b, int64(x), 10)
	}
	start := len(b)
	if b = delimited.AppendReal(b, x); x == math.Trunc(x) && bytes.IndexByte(b[start:], 'e') < 0 {
		b = append(b, ".0"...)
	}
	return b
}

// show spells a number for a message.
func show(x float64) string {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return fmt.Sprint(x)
	}
	return string(delimited.AppendReal(nil, x))
}

package standata

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/stanwvo/stanwvo/internal/delimited"
)

// WriteJSON writes d as Stan JSON that every engine reads back exactly, with one variable on
// each line, in the order of their names.
func WriteJSON(w io.Writer, d Data) error {
	out := bufio.NewWriterSize(w, 64<<10) // keeps the first error for Flush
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
		writeValue(out, v)
	}
	_, _ = out.WriteString("\n}\n")
	return out.Flush()
}

func writeValue(out *bufio.Writer, v Value) {
	switch {
	case v.Tuple != "":
		_, _ = out.WriteString(v.Tuple)
	case len(v.Dims) == 0:
		_, _ = out.Write(appendNumber(out.AvailableBuffer(), v.Vals[0], v.Int))
	case len(v.Vals) == 0:
		_, _ = out.WriteString("[]")
	default:
		_ = out.WriteByte('[')
		n := len(v.Vals) / v.Dims[0]
		for i := range v.Dims[0] {
			if i > 0 {
				_ = out.WriteByte(',')
			}
			writeValue(out, Value{Dims: v.Dims[1:], Int: v.Int, Vals: v.Vals[i*n : (i+1)*n]})
		}
		_ = out.WriteByte(']')
	}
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

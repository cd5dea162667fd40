package standata

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/delimited"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// WriteJSON writes d as Stan JSON that every engine reads back exactly, with one variable on
// each line, in the order of their names.
func WriteJSON(w io.Writer, d Data) error {
	out := bufio.NewWriter(w) // keeps the first error for Flush
	_ = out.WriteByte('{')
	for i, name := range slices.Sorted(maps.Keys(d)) {
		v := d[name]
		if v.Tuple == "" && len(v.Vals) != Count(v.Dims) {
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

// writeValue leaves it to w to keep any error.
func writeValue(w *bufio.Writer, v Value) {
	switch {
	case v.Tuple != "":
		_, _ = w.WriteString(v.Tuple)
	case len(v.Vals) == 0:
		_, _ = w.WriteString("[]")
	default:
		writeNested(w, v.Dims, 0, func(k int) { _, _ = w.Write(appendNumber(w.AvailableBuffer(), v.Vals[k], v.Int)) })
	}
}

// writeNested writes the brackets and commas of the kth array of some dimensions, and calls item for each
// element with its row-major position.
func writeNested(w *bufio.Writer, dims []int, k int, item func(k int)) {
	if len(dims) == 0 {
		item(k)
		return
	}
	for i := range dims[0] {
		_ = w.WriteByte("[,"[min(i, 1)])
		writeNested(w, dims[1:], k*dims[0]+i, item)
	}
	_ = w.WriteByte(']')
}

// appendNumber gives a real a point or an exponent, since Stan may read a number with neither as
// an integer of 32 bits.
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
	b = delimited.AppendReal(b, x)
	if x == math.Trunc(x) && bytes.IndexByte(b[start:], 'e') < 0 {
		b = append(b, ".0"...)
	}
	return b
}

// Show spells a number for a message.
func Show(x float64) string { return string(delimited.AppendReal(nil, x)) }

// Brief spells a value for a message, shortened if it is long.
func (v Value) Brief() string {
	const most, digits = 6, 10 // values that fit a line, and digits that show a small difference
	numbers := slicex.Map(v.Vals[:min(len(v.Vals), most)], func(x float64) string { return strconv.FormatFloat(x, 'g', digits, 64) })
	text := strings.Join(numbers, ", ")
	switch {
	case v.Tuple != "":
		return v.Tuple
	case len(v.Dims) == 0:
		return text
	case len(v.Vals) > most:
		return fmt.Sprintf("[%s, ... %d values]", text, len(v.Vals))
	}
	return "[" + text + "]"
}

// Tuples returns an array of tuples, or with no dimensions a single one. They come in row-major
// order, and each has its members under the keys "1", "2" and so on.
func Tuples(dims []int, tuples []Data) Value {
	if len(tuples) == 0 {
		return Value{Tuple: "[]"}
	}
	var text strings.Builder
	w := bufio.NewWriter(&text) // which cannot fail
	writeNested(w, dims, 0, func(k int) {
		byNumber := func(a, b string) int { return cmp.Or(len(a)-len(b), cmp.Compare(a, b)) }
		for i, key := range slices.SortedFunc(maps.Keys(tuples[k]), byNumber) {
			_, _ = fmt.Fprintf(w, "%c%q:", "{,"[min(i, 1)], key)
			writeValue(w, tuples[k][key])
		}
		_ = w.WriteByte('}')
	})
	_ = w.Flush()
	return Value{Tuple: text.String()}
}

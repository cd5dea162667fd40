package delimited

import (
	"bytes"
	"math"
	"math/bits"
	"strconv"
	"strings"
)

// Number parses a whole cell: a decimal number with the given mark, any spelling of infinity,
// "NaN", or a truth value, which counts as 0 or 1.
func Number(cell []byte, mark byte) (float64, bool) {
	if x, n := Scan(cell, mark); n == len(cell) && n > 0 {
		return x, true
	}
	text := string(cell)
	if rest, ok := strings.CutPrefix(text, "−"); ok {
		return Number([]byte("-"+rest), mark)
	}
	word, sign := strings.TrimPrefix(text, "+"), 1
	if strings.HasPrefix(text, "-") {
		word, sign = text[1:], -1
	}
	switch strings.ToLower(word) {
	case "inf", "infinity", ".inf", "1.#inf", "∞":
		return math.Inf(sign), true
	case "true":
		return 1, len(word) == len(cell)
	case "false":
		return 0, len(word) == len(cell)
	}
	return math.NaN(), string(cell) == "NaN"
}

// IsMissing reports whether a cell is one of the usual ways to write that a value is unknown.
// Number accepts one of them, "NaN", because Stan does.
func IsMissing(cell []byte) bool {
	switch strings.ToLower(string(cell)) {
	case "", ".", "na", "n/a", "#n/a", "<na>", "null", "none", "missing", "na_real_", "na_integer_",
		"nan", "-nan", "+nan", "nan(ind)", "-nan(ind)", "1.#qnan", "-1.#qnan", "1.#ind", "-1.#ind":
		return true
	}
	return false
}

// Scan parses the decimal number that b starts with, and returns the nearest float64 and the
// number of bytes read, which is 0 if there is no number. It is over twice as fast as strconv.ParseFloat,
// to which it leaves exponents and very long numbers.
func Scan(b []byte, mark byte) (x float64, n int) {
	i := 0
	if len(b) > 0 && (b[0] == '-' || b[0] == '+') {
		i++
	}
	start, places := i, 0
	mantissa, i := appendDigits(0, b, start)
	whole := i - start
	if i < len(b) && b[i] == mark {
		mantissa, i = appendDigits(mantissa, b, i+1)
		places = i - start - whole - 1
	}
	const maxDigits = 19 // so many fit a uint64, after any zeros
	n = i + exponentLen(b[i:])
	switch {
	case whole+places == 0:
		return 0, 0
	case n > i || places >= len(pow5) || whole+places > maxDigits && len(bytes.TrimLeft(b[start:i], "0.,")) > maxDigits:
		x, _ = strconv.ParseFloat(strings.Replace(string(b[:n]), ",", ".", 1), 64) // too large a one is infinite
		return x, n
	case mantissa < 1<<53:
		x = float64(int64(mantissa)) / math.Pow10(places) // both are exact, so this rounds once
	default:
		x = divide(mantissa, places)
	}
	if b[0] == '-' {
		x = -x
	}
	return x, n
}

// appendDigits appends the digits at b[i:] to m, and returns where they end. It lets m overflow.
func appendDigits(m uint64, b []byte, i int) (uint64, int) {
	for ; i < len(b) && b[i]-'0' < 10; i++ {
		m = m*10 + uint64(b[i]-'0')
	}
	return m, i
}

// pow5 goes as far as a float64 holds the same power of ten exactly.
var pow5 = func() (fives [23]uint64) {
	for k := range fives {
		fives[k] = uint64(math.Pow10(k) / float64(int64(1)<<k))
	}
	return fives
}()

// divide returns m / 10^k, correctly rounded. As 10^k is 5^k·2^k, one integer division gives at
// least 62 leading bits, and its remainder tells a tie from a near tie.
func divide(m uint64, k int) float64 {
	up, down := bits.LeadingZeros64(m), bits.LeadingZeros64(pow5[k])
	q, rem := bits.Div64(m<<up>>2, m<<up<<62, pow5[k]<<down)
	return float64(int64(q|min(rem, 1))) * math.Float64frombits(uint64(1023+down-up-62-k)<<52)
}

// exponentLen returns the length of the "e-12" that b starts with, or 0.
func exponentLen(b []byte) (n int) {
	if len(b) < 2 || b[0]|0x20 != 'e' {
		return 0
	}
	for i := 1; i < len(b) && (b[i]-'0' < 10 || i == 1 && (b[i] == '-' || b[i] == '+')); i++ {
		if b[i]-'0' < 10 {
			n = i + 1
		}
	}
	return n
}

// AppendReal appends the shortest decimal that reads back as x, or NaN, +Inf or -Inf. It has an
// exponent only if x is very large or very small.
func AppendReal(b []byte, x float64) []byte {
	const small, large = 1e-4, 1e15 // beyond these, the plain form would be mostly zeros or false digits
	switch size := math.Abs(x); {
	case size < large && x == math.Trunc(x):
		return strconv.AppendInt(b, int64(x), 10)
	case size < large/shortScale && size >= small && math.Round(size*shortScale)/shortScale == size:
		return appendShort(b, x)
	case size < large && size >= small:
		return strconv.AppendFloat(b, x, 'f', -1, 64)
	}
	return strconv.AppendFloat(b, x, 'e', -1, 64)
}

// Most measurements have at most shortDecimals decimals.
const shortDecimals, shortScale = 8, 1e8

// appendShort writes such a number, of at most 15 digits, as strconv would and in a third of its time.
func appendShort(b []byte, x float64) []byte {
	if x < 0 {
		b = append(b, '-')
	}
	units := uint64(math.Round(math.Abs(x) * shortScale))
	b = strconv.AppendUint(b, units/shortScale, 10)
	b = strconv.AppendUint(b, shortScale+units%shortScale, 10) // the leading 1 keeps the zeros, and gives way to the point
	b[len(b)-shortDecimals-1] = '.'
	return bytes.TrimRight(b, "0")
}

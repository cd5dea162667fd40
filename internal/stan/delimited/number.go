package delimited

import (
	"bytes"
	"encoding/binary"
	"errors"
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
	word, sign := bytes.TrimPrefix(cell, []byte("+")), 1.0
	for _, minus := range []string{"-", "−"} {
		if rest, ok := bytes.CutPrefix(cell, []byte(minus)); ok {
			word, sign = rest, -1
		}
	}
	if x, n := Scan(word, mark); n == len(word) && n > 0 && word[0] != '-' && word[0] != '+' {
		return sign * x, true
	}
	if len(word) > len("infinity") {
		return 0, false
	}
	switch strings.ToLower(string(word)) {
	case "inf", "infinity", ".inf", "1.#inf", "∞":
		return math.Inf(int(sign)), true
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
// number of bytes read, which is 0 if there is no number.
func Scan(b []byte, mark byte) (x float64, n int) {
	i := 0
	if len(b) > 0 && (b[0] == '-' || b[0] == '+') {
		i++
	}
	start := i
	var mantissa uint64
	for ; i < len(b) && b[i]-'0' < 10; i++ {
		mantissa = mantissa*10 + uint64(b[i]-'0')
	}
	digits, exp := i-start, 0
	if i < len(b) && b[i] == mark {
		i++
		fraction := i
		mantissa, i = appendDigits(mantissa, b, i)
		exp = fraction - i
		digits -= exp
	}
	if digits == 0 {
		return 0, 0
	}
	if i < len(b) && b[i]|0x20 == 'e' {
		e, n := exponent(b[i:])
		exp, i = exp+e, i+n
	}
	if digits > maxDigits {
		digits -= leadingZeros(b[start:i], mark)
	}
	switch {
	case digits > maxDigits || exp < -maxPow5 || exp > maxPow10 || exp > 0 && mantissa >= 1<<53:
		return slowFloat(b[:i], mark), i
	case exp >= 0:
		x = float64(mantissa) * pow10[exp]
	case mantissa < 1<<53 && exp >= -maxPow10:
		x = float64(int64(mantissa)) / pow10[-exp] // both are exact, so this rounds once
	default:
		x = divide(mantissa, -exp)
	}
	if b[0] == '-' {
		x = -x
	}
	return x, i
}

const (
	maxDigits = 19 // so many digits fit a uint64
	maxPow10  = 22 // the largest power of ten that a float64 holds exactly
	maxPow5   = 27 // the largest power of five that fits a uint64
)

var pow10, pow5 = func() (tens [maxPow10 + 1]float64, fives [maxPow5 + 1]uint64) {
	for k := range tens {
		tens[k] = math.Pow10(k)
	}
	fives[0] = 1
	for k := range maxPow5 {
		fives[k+1] = 5 * fives[k]
	}
	return tens, fives
}()

// appendDigits appends the digits at b[i:] to m, up to eight at a time, and returns where they
// end. It lets m overflow.
func appendDigits(m uint64, b []byte, i int) (uint64, int) {
	for ; i+8 <= len(b); i += 8 {
		v := binary.LittleEndian.Uint64(b[i:]) ^ 0x3030303030303030
		others := (v | (v + 0x7676767676767676)) & 0x8080808080808080 // marks the bytes above 9
		if others == 0 {
			m = m*1e8 + eightDigits(v)
			continue
		}
		n := bits.TrailingZeros64(others) / 8
		return m*(pow5[n]<<n) + eightDigits(v<<8<<((56-8*n)&63)), i + n
	}
	for ; i < len(b) && b[i]-'0' < 10; i++ {
		m = m*10 + uint64(b[i]-'0')
	}
	return m, i
}

// eightDigits returns the number whose digits are the bytes of v, lowest byte first.
func eightDigits(v uint64) uint64 {
	v = (v * (1 + 10<<8) >> 8) & 0x00ff00ff00ff00ff
	v = (v * (1 + 100<<16) >> 16) & 0x0000ffff0000ffff
	return v * (1 + 10000<<32) >> 32
}

// exponent parses the "e-12" that b starts with, and returns its length, or 0 if it has no digits.
func exponent(b []byte) (e, n int) {
	const saturated = 1e8 // far beyond any double's, and ten times it still fits an int
	i := 1
	if i < len(b) && (b[i] == '-' || b[i] == '+') {
		i++
	}
	for ; i < len(b) && b[i]-'0' < 10; i++ {
		e, n = min(e*10+int(b[i]-'0'), saturated), i+1
	}
	if n > 0 && b[1] == '-' {
		e = -e
	}
	return e, n
}

func leadingZeros(b []byte, mark byte) (n int) {
	for _, c := range b {
		if c == '0' {
			n++
		} else if c != mark {
			break
		}
	}
	return n
}

// divide returns m / 10^k, correctly rounded. As 10^k is 5^k·2^k, one integer division gives at
// least 62 leading bits, and its remainder tells a tie from a near tie.
func divide(m uint64, k int) float64 {
	if m == 0 {
		return 0
	}
	up, down := bits.LeadingZeros64(m), bits.LeadingZeros64(pow5[k])
	m <<= up
	q, rem := bits.Div64(m>>2, m<<62, pow5[k]<<down)
	if rem != 0 {
		q |= 1
	}
	return float64(int64(q)) * math.Float64frombits(uint64(1023+down-up-62-k)<<52)
}

func slowFloat(b []byte, mark byte) float64 {
	x, err := strconv.ParseFloat(strings.Replace(string(b), string(rune(mark)), ".", 1), 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return math.NaN()
	}
	return x
}

// AppendReal appends the shortest decimal that reads back as the finite x. It has an exponent
// only if x is very large or very small.
func AppendReal(b []byte, x float64) []byte {
	const small, large = 1e-4, 1e15 // beyond these, the plain form would be mostly zeros or false digits
	switch size := math.Abs(x); {
	case size < large && x == math.Trunc(x):
		return strconv.AppendInt(b, int64(x), 10)
	case size < large && size >= small:
		return strconv.AppendFloat(b, x, 'f', -1, 64)
	}
	return strconv.AppendFloat(b, x, 'e', -1, 64)
}

package belief

import (
	"math"
	"strconv"
)

// Number is a figure for people and scripts to read. It may be NaN or infinite, which JSON
// gives as null.
type Number float64

// Round returns x to the given number of significant digits.
func Round(x float64, digits int) Number {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64)
	return Number(rounded)
}

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	if x := float64(n); !math.IsNaN(x) && !math.IsInf(x, 0) {
		return strconv.AppendFloat(nil, x, 'g', -1, 64), nil
	}
	return []byte("null"), nil
}

package belief

import (
	"math"
	"strconv"

	"gopkg.in/yaml.v3"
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

// oneLineEach writes each element of the named top-level lists on a line of its own.
func oneLineEach(manifest *yaml.Node, keys ...string) {
	for i := 0; i+1 < len(manifest.Content); i += 2 {
		for _, key := range keys {
			if manifest.Content[i].Value == key {
				for _, element := range manifest.Content[i+1].Content {
					if element.Kind != yaml.ScalarNode {
						element.Style = yaml.FlowStyle
					}
				}
			}
		}
	}
}

package standata

import (
	"fmt"
	"strconv"
	"strings"
)

// Brief spells a value for a message, shortened if it is long.
func (v Value) Brief() string {
	const most, digits = 6, 10 // values that fit a line, and digits that show a small difference
	var numbers []string
	for _, x := range v.Vals[:min(len(v.Vals), most)] {
		numbers = append(numbers, strconv.FormatFloat(x, 'g', digits, 64))
	}
	text := strings.Join(numbers, ", ")
	switch {
	case v.Tuple != "":
		return v.Tuple
	case len(v.Dims) == 0:
		return text
	case len(v.Vals) > most:
		return fmt.Sprintf("[%s, ... %d values]", text, len(v.Vals))
	default:
		return "[" + text + "]"
	}
}

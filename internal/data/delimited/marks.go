package delimited

import (
	"bytes"
	"cmp"
	"regexp"
)

var (
	// doubtful matches numbers such as 1,234 and 1.234, whose sign may be a decimal mark or separate thousands.
	doubtful = regexp.MustCompile(`^[-+−]?[1-9]\d{0,2}[.,]\d{3}$`)
	// withThousands matches, for each decimal mark, a number with separators between its thousands.
	withThousands = map[byte]*regexp.Regexp{
		'.': regexp.MustCompile(`^[-+−]?[1-9]\d{0,2}((,\d{3})+|([\pZ'’]\d{3})+)(\.\d+)?$`),
		',': regexp.MustCompile(`^[-+−]?[1-9]\d{0,2}((\.\d{3})+|([\pZ'’]\d{3})+)(,\d+)?$`),
	}
	separators = map[byte]*regexp.Regexp{'.': regexp.MustCompile(`[,\pZ'’]`), ',': regexp.MustCompile(`[.\pZ'’]`)}
)

// OtherMark returns the comma for the point, and the point for the comma.
func OtherMark(mark byte) byte { return '.' + ',' - mark }

// Mark is what some cells show about their decimal mark.
type Mark struct {
	Sign byte // a point or a comma, or 0 if no number has either
	Sure bool // otherwise the sign may also separate thousands
}

// See takes one more cell into account. The first that leaves no doubt decides.
func (m *Mark) See(cell []byte) {
	if m.Sure {
		return
	}
	i := bytes.LastIndexAny(cell, ".,")
	switch {
	case i < 0:
	case doubtful.Match(cell):
		m.Sign = cmp.Or(m.Sign, cell[i])
	case isNumber(cell, cell[i]) || withThousands[cell[i]].Match(cell):
		*m = Mark{cell[i], true}
	case withThousands[OtherMark(cell[i])].Match(cell):
		*m = Mark{OtherMark(cell[i]), true}
	}
}

// Ungroup returns a column without its thousands separators, if it is known to have them or one of its
// cells proves it, as 1,200.5 and 1 200 do and 1,200 does not. Otherwise it returns nil.
func Ungroup(column [][]byte, mark byte, known bool) (plain [][]byte) {
	proven := false
	for _, cell := range column {
		if withThousands[mark].Match(cell) {
			proven = proven || known || !doubtful.Match(cell)
			cell = separators[mark].ReplaceAll(cell, nil)
		}
		plain = append(plain, cell)
	}
	if !proven {
		return nil
	}
	return plain
}

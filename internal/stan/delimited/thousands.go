package delimited

import (
	"bytes"
	"regexp"
)

// withThousands matches, for each decimal mark, a number with separators between its thousands.
var withThousands = map[byte]*regexp.Regexp{
	'.': regexp.MustCompile(`^[-+−]?[1-9]\d{0,2}((,\d{3})+|([\pZ'’]\d{3})+)(\.\d+)?$`),
	',': regexp.MustCompile(`^[-+−]?[1-9]\d{0,2}((\.\d{3})+|([\pZ'’]\d{3})+)(,\d+)?$`),
}

var separators = map[byte]*regexp.Regexp{'.': regexp.MustCompile(`[,\pZ'’]`), ',': regexp.MustCompile(`[.\pZ'’]`)}

// provesThousands reports whether a cell has thousands separators that cannot be decimal marks, as
// 1,200.5 and 1 200 have, and 1,200 has not.
func provesThousands(cell []byte, mark byte) bool {
	return withThousands[mark].Match(cell) && !grouped.Match(bytes.TrimPrefix(cell, []byte("−")))
}

// Ungroup returns a column without its thousands separators, if one of its cells proves that they are
// those. Otherwise it returns nil. If the column must hold whole numbers, 1,293 is proof too, but 1,000
// is not. Cells that are not such numbers stay as they are.
func (l *Layout) Ungroup(column [][]byte, whole bool) (plain [][]byte) {
	proven := false
	for _, cell := range column {
		if withThousands[l.Mark].Match(cell) {
			proven = proven || provesThousands(cell, l.Mark) || whole && !bytes.HasSuffix(cell, []byte("000"))
			cell = separators[l.Mark].ReplaceAll(cell, nil)
		}
		plain = append(plain, cell)
	}
	if !proven {
		return nil
	}
	return plain
}

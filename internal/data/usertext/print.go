package usertext

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Printable returns text with an escape such as \x1b for each character that could move the
// cursor, colour the terminal, reorder the line or hide.
func Printable(text string) string {
	quoted := strconv.QuoteToGraphic(text)
	return harmless.Replace(quoted[1 : len(quoted)-1])
}

// harmless takes back the escapes that only a quoted string needs.
var harmless = strings.NewReplacer(`\\`, `\`, `\"`, `"`)

// Cell returns text for a cell of a CSV file, before encoding/csv quotes it. A spreadsheet takes
// a cell that starts with =, +, - or @ for a formula, so such a one gets an apostrophe in front,
// unless it is only a number.
func Cell(text string) string {
	text = Printable(text)
	start := strings.TrimSpace(text)
	if _, err := strconv.ParseFloat(text, 64); err != nil && start != "" && strings.ContainsRune("=+-@＝＋－＠", []rune(start)[0]) {
		return "'" + text
	}
	return text
}

// mostListed is how many items of a list fit on a line or two of a message.
const mostListed = 8

// List returns printable items with commas between them, and counts those beyond the first few.
func List(items []string) string {
	text := Printable(strings.Join(items[:min(len(items), mostListed)], ", "))
	if len(items) > mostListed {
		return fmt.Sprintf("%s and %d more", text, len(items)-mostListed)
	}
	return text
}

// YAML returns text as an item of a YAML list on one line, in quotes unless it is plain words.
func YAML(text string) string {
	plain := text == strings.TrimSpace(text) && text != "" && !strings.EqualFold(text, "null") &&
		!strings.ContainsFunc(text, func(r rune) bool { return !unicode.In(r, unicode.L, unicode.N) && !strings.ContainsRune("_. ", r) })
	if plain {
		return text
	}
	return strconv.Quote(strings.ToValidUTF8(text, "?")) // YAML has all of Go's escapes
}

// ConfigLine returns the line of a config that gives a name its list, such as
// "columns: {X: [Age, Smoker]}".
func ConfigLine(key, name string, items []string) string {
	return fmt.Sprintf("%s: {%s: [%s]}", key, YAML(name), strings.Join(slicex.Map(items, YAML), ", "))
}

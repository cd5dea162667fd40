package report

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/stanwvo/stanwvo/internal/data/usertext"
)

// ownWords are those with which our messages begin. Any other first word may be the user's name for
// something, in which case matters.
var ownWords = []string{"each", "in", "real", "the", "there", "this", "two", "chains"}

// sentences turns messages for a terminal into sentences for a page.
func sentences(messages []string) (out []string) {
	for _, text := range messages {
		if slices.ContainsFunc(ownWords, func(word string) bool { return strings.HasPrefix(text, word+" ") }) {
			text = capitalised(text)
		}
		out = append(out, usertext.Printable(strings.TrimSuffix(strings.ReplaceAll(text, "\n", " "), "."))+".")
	}
	return out
}

func capitalised(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + text[size:]
}

// enumerate joins items as a sentence does: "a, b and c".
func enumerate(items []string) string {
	if last := len(items) - 1; last > 0 {
		return strings.Join(items[:last], ", ") + " and " + items[last]
	}
	return strings.Join(items, "")
}

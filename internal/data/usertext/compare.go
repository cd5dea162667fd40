// Package usertext compares and prints the names and labels that come from users' files.
//
// [Fold] and [IsTypo] tell whether two spellings may mean the same thing. [Printable] and [Cell]
// keep a label from acting as anything but text in a terminal or a spreadsheet.
package usertext

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// Clean returns text in the form in which it is stored and compared: UTF-8 with composed accents,
// trimmed, and with a plain space for any other blank. Bytes that are not UTF-8 become U+FFFD.
func Clean[T string | []byte](text T) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || r == 0 { // exports of fixed width pad with NUL
			return ' '
		}
		return r
	}, strings.ReplaceAll(norm.NFC.String(string(text)), "\r\n", "\n")))
}

// Undecoded reports whether a text has bytes that are not UTF-8, or the mark that stands in for them.
func Undecoded(text string) bool { return strings.ContainsRune(text, utf8.RuneError) }

// Fold returns a name without its case, spaces and punctuation: "Visit Date" and visit_date fold
// alike. A name of nothing but punctuation is left as it is.
func Fold(name string) string {
	if folded := keep(name, func(r rune) bool { return unicode.In(r, unicode.L, unicode.M, unicode.N) }); folded != "" {
		return folded
	}
	return name
}

// FoldLabel returns a label without its case, its spaces, invisible characters and a final full
// stop. Other punctuation stays, since it tells A+ from A- and <5 from >5.
func FoldLabel(label string) string {
	label = colourCode.ReplaceAllString(label, "")
	return strings.TrimSuffix(keep(label, func(r rune) bool { return unicode.IsGraphic(r) && !unicode.IsSpace(r) }), ".")
}

var colourCode = regexp.MustCompile("\x1b\\[[0-9;]*m")

func keep(text string, wanted func(rune) bool) string {
	return strings.Map(func(r rune) rune {
		if wanted(r) {
			return r
		}
		return -1
	}, cases.Fold().String(norm.NFKC.String(text)))
}

// The lengths from which one slip, and two, leave a name recognisable. Below them, different names
// are that close by chance: mu and nu, prior_mu and prior_sd.
const (
	OneSlipFrom  = 3
	twoSlipsFrom = 9
)

// IsTypo reports whether word could be a slip of the hand for name. Names that differ only in
// their numbers, such as x1 and x2, are different on purpose.
func IsTypo(word, name string) bool {
	word, name = Fold(word), Fold(name)
	length := utf8.RuneCountInString(name)
	slips := min(length/OneSlipFrom, 1) + min(length/twoSlipsFrom, 1)
	wordStem, nameStem := strings.TrimRightFunc(word, unicode.IsDigit), strings.TrimRightFunc(name, unicode.IsDigit)
	numbered := wordStem == nameStem && wordStem != word && nameStem != name
	return word != name && !numbered && Within(word, name, slips)
}

// Within reports whether at most so many insertions, deletions, replacements and swaps of
// neighbours turn one text into the other.
func Within(a, b string, edits int) bool { return within([]rune(a), []rune(b), edits) }

func within(a, b []rune, edits int) bool {
	for len(a) > 0 && len(b) > 0 && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	switch {
	case len(a) == 0 || len(b) == 0:
		return len(a)+len(b) <= edits
	case edits == 0 || max(len(a)-len(b), len(b)-len(a)) > edits:
		return false
	case len(a) > 1 && len(b) > 1 && a[0] == b[1] && a[1] == b[0] && within(a[2:], b[2:], edits-1):
		return true
	}
	return within(a[1:], b[1:], edits-1) || within(a[1:], b, edits-1) || within(a, b[1:], edits-1)
}

// Find returns the positions of the names that are spelled like name or, if none is, of those that
// fold like it.
func Find(names []string, name string) (found []int) {
	exact, folded := slices.Contains(names, name), Fold(name)
	for i, other := range names {
		if other == name || !exact && Fold(other) == folded {
			found = append(found, i)
		}
	}
	return found
}

var accent = regexp.MustCompile("[\u0300-\u036f]")

// Unaccented returns text without the accents of Latin letters.
func Unaccented(text string) string { return accent.ReplaceAllString(norm.NFD.String(text), "") }

// Locate returns the position in current of each of the old names, or -1 for one that is gone.
// A name may have changed its case, spaces or punctuation. One that occurs several times keeps
// the order of its occurrences.
func Locate(old, current []string) []int {
	at, taken := slices.Repeat([]int{-1}, len(old)), make([]bool, len(current))
	for _, spell := range []func(string) string{func(name string) string { return name }, FoldLabel, Fold} {
		free := map[string][]int{}
		for j, name := range current {
			if !taken[j] {
				free[spell(name)] = append(free[spell(name)], j)
			}
		}
		for i, name := range old {
			if key := spell(name); at[i] < 0 && len(free[key]) > 0 {
				at[i], free[key] = free[key][0], free[key][1:]
				taken[at[i]] = true
			}
		}
	}
	return at
}

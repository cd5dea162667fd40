package codebook

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/stanwvo/stanwvo/internal/data/usertext"
)

var (
	asFloat = regexp.MustCompile(`^(-?\d+)[.,]0+$|^-?\d(\.\d+)?e\+(0\d|1[0-4])$`)
	digits  = regexp.MustCompile(`\d+`)
)

// Plain returns a whole number that was written as a float, as 101.0 and 1e+05 are, in plain digits. Any
// other label stays as it is.
func Plain(label string) string {
	switch m := asFloat.FindStringSubmatch(label); {
	case m == nil:
		return label
	case m[1] != "":
		return m[1]
	}
	x, _ := strconv.ParseFloat(label, 64)
	return strconv.FormatFloat(x, 'f', -1, 64)
}

// twinKey is the same for labels that differ only as typing or a spreadsheet makes them differ: in
// case or spacing, or as 007, 7 and 7.0.
func twinKey(label string) string {
	key := usertext.FoldLabel(label)
	if digits := strings.TrimSuffix(key, ".0"); digits != "" && strings.Trim(digits, "0123456789") == "" {
		return "0" + strings.TrimLeft(digits, "0")
	}
	return key
}

// isSigned reports a sign at either end of a label. Those such as A+ and A- are plainly different.
func isSigned(label string) bool { return strings.Trim(label, "+-<>=") != label }

// spellingKey is the same for twins, and for labels that differ in accents or in punctuation between their words.
func spellingKey(label string) string {
	key := twinKey(label)
	if isSigned(key) {
		return key
	}
	return fmt.Sprint(usertext.Fold(usertext.Unaccented(key)), digits.FindAllString(key, -1)) // 1-11 is not 11-1
}

// slipFinder returns a function that gives the one of the names for which a new label may be a slip of the
// hand, or "". It is none if it differs from one only in digits, or if the names are as close to each other.
func slipFinder(names []string) func(label string) string {
	stem := func(label string) string { return digits.ReplaceAllString(twinKey(label), "") }
	stems := map[string]bool{}
	for _, name := range names {
		stems[stem(name)] = true
	}
	byGap := sync.OnceValue(func() map[string][]string {
		index := map[string][]string{}
		for _, name := range names {
			for _, gap := range gaps(name) {
				index[gap] = append(index[gap], name)
			}
		}
		return index
	})
	near := func(label string) (found []string) {
		for _, gap := range gaps(label) {
			for _, name := range byGap()[gap] {
				if name != label && usertext.Within(twinKey(name), twinKey(label), 1) {
					found = append(found, name)
				}
			}
		}
		return found
	}
	// Iran and Iraq show that short labels can be that close on purpose, but say nothing of long ones.
	closeUpTo := sync.OnceValue(func() (longest int) {
		for _, name := range names {
			if len(name) > longest && slices.ContainsFunc(near(name), func(other string) bool { return stem(other) != stem(name) }) {
				longest = len(name)
			}
		}
		return longest
	})
	return func(label string) string {
		if stems[stem(label)] || isSigned(label) {
			return ""
		}
		for _, name := range near(label) {
			if len([]rune(name)) >= usertext.OneSlipFrom && near(name) == nil && len(name) > closeUpTo() {
				return name
			}
		}
		return ""
	}
}

// gaps returns a label, and what is left of it without each letter. Two that are one slip apart share one of those.
func gaps(label string) []string {
	letters := []rune(twinKey(label))
	all := []string{string(letters)}
	for i := range letters {
		all = append(all, string(letters[:i])+string(letters[i+1:]))
	}
	return all
}

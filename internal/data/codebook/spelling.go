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

// typingKey is the same for labels that differ only as typing or a spreadsheet makes them differ: in
// case or spacing, or as 007, 7 and 7.0.
func typingKey(label string) string {
	key := usertext.FoldLabel(label)
	if digits := strings.TrimSuffix(key, ".0"); digits != "" && strings.Trim(digits, "0123456789") == "" {
		return "0" + strings.TrimLeft(digits, "0")
	}
	return key
}

// isSigned reports a sign at either end of a label. Those such as A+ and A- are plainly different.
func isSigned(label string) bool { return strings.Trim(label, "+-<>=") != label }

// spellingKey is the same for labels with one typingKey, and for those that differ in accents or in punctuation between their words.
func spellingKey(label string) string {
	key := typingKey(label)
	if isSigned(key) {
		return key
	}
	return fmt.Sprint(usertext.Fold(usertext.Unaccented(key)), digits.FindAllString(key, -1)) // 1-11 is not 11-1
}

// typoFinder returns a function that gives the one of the names for which a new label may be a
// typo, as Harbor is for Harbour, or "". A label is no typo if it differs from a name only in digits, as ward12
// does from ward11, or if names of that length are as close to each other.
func typoFinder(names []string) func(label string) string {
	stem := func(label string) string { return digits.ReplaceAllString(typingKey(label), "") }
	stems := map[string]bool{}
	for _, name := range names {
		stems[stem(name)] = true
	}
	byDeletion := sync.OnceValue(func() map[string][]string {
		index := map[string][]string{}
		for _, name := range names {
			for _, deletion := range deletions(name) {
				index[deletion] = append(index[deletion], name)
			}
		}
		return index
	})
	near := func(label string) (found []string) {
		for _, deletion := range deletions(label) {
			for _, name := range byDeletion()[deletion] {
				if name != label && usertext.Within(typingKey(name), typingKey(label), 1) {
					found = append(found, name)
				}
			}
		}
		return found
	}
	// Iran and Iraq show that short labels can be that close on purpose, but say nothing of long ones.
	longestClose := sync.OnceValue(func() (longest int) {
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
			if len([]rune(name)) >= usertext.OneSlipFrom && near(name) == nil && len(name) > longestClose() {
				return name
			}
		}
		return ""
	}
}

// deletions returns a label, and what is left of it without each letter. Two that are one typo apart share one of those.
func deletions(label string) []string {
	letters := []rune(typingKey(label))
	all := []string{string(letters)}
	for i := range letters {
		all = append(all, string(letters[:i])+string(letters[i+1:]))
	}
	return all
}

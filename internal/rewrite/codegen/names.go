package codegen

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
)

// names hands out the names of what is added to a program. The names of data are part of the
// belief format, so they are handed out first, in an order that must not change.
type names map[string]bool

var notName = regexp.MustCompile(`[^A-Za-z0-9]+`)

// fresh returns an unused name made of the prefix and the words in text. For "mean(x)" that is
// wvo_mean_x, and then wvo_mean_x_2.
func (taken names) fresh(text string) string {
	const longest = 40 // keeps the name of a long expression readable; it is part of the format too
	words := strings.Trim(notName.ReplaceAllString(text, "_"), "_")
	base := analysis.Prefix + strings.TrimRight(words[:min(len(words), longest)], "_")
	name := base
	for n := 2; taken[name] || reservedEnding.MatchString(name); n++ {
		name = fmt.Sprintf("%s_%d", base, n)
	}
	taken[name] = true
	return name
}

// reservedEnding matches the names to which Stan gives a meaning by the way that they end.
var reservedEnding = regexp.MustCompile(`_(lpdf|lpmf|lupdf|lupmf|lcdf|lccdf|cdf|rng|lp|log|jacobian|model)$`)

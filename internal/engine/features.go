package engine

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// feature is a part of the language that some engine is without.
type feature struct {
	name    string
	since   int            // the minor version of Stan 2 that brought it; 0 if every CmdStan that is supported has it
	refusal *regexp.Regexp // matches the embedded engine's words for it; nil if that has it
	line    int            // where a program uses it
}

var (
	complexRefusal    = regexp.MustCompile(`Complex`)
	stochasticRefusal = regexp.MustCompile(`parameter transform`)

	jacobianFeature = feature{name: "`jacobian +=`", since: 36, refusal: regexp.MustCompile(`unsupported statement`)}

	typeFeatures = map[string]feature{
		"complex":                  {name: "complex numbers", refusal: complexRefusal},
		"complex_vector":           {name: "complex vectors", refusal: complexRefusal},
		"complex_row_vector":       {name: "complex vectors", refusal: complexRefusal},
		"complex_matrix":           {name: "complex matrices", refusal: complexRefusal},
		"tuple":                    {name: "tuples", refusal: regexp.MustCompile(`Tuple`)},
		"row_stochastic_matrix":    {name: "stochastic matrices", since: 36, refusal: stochasticRefusal},
		"column_stochastic_matrix": {name: "stochastic matrices", since: 36, refusal: stochasticRefusal},
		"sum_to_zero_vector":       {name: "sum_to_zero_vector", since: 36},
		"sum_to_zero_matrix":       {name: "sum_to_zero_matrix", since: 37},
	}
)

// featuresOf lists the features that a program uses, the newest first.
func featuresOf(source string) (used []feature) {
	file, err := syntax.Parse("", source)
	if err != nil {
		return nil
	}
	add := func(f feature, n syntax.Node) {
		f.line = file.Line(n.Range().Start)
		used = append(used, f)
	}
	for _, block := range file.Blocks {
		for _, n := range syntax.All[syntax.Node](block) {
			if t, ok := n.(*syntax.Type); ok && typeFeatures[t.Base].name != "" {
				add(typeFeatures[t.Base], n)
			} else if increment, ok := n.(*syntax.Increment); ok && increment.Jacobian {
				add(jacobianFeature, n)
			}
		}
	}
	slices.SortStableFunc(used, func(a, b feature) int { return b.since - a.since })
	return used
}

// tooOld adds a hint to a compiler's rejection if the program needs a later CmdStan than this version.
func tooOld(rejection error, source, version string) error {
	var minor int
	_, err := fmt.Sscanf(version, "2.%d", &minor)
	if used := featuresOf(source); err == nil && len(used) > 0 && used[0].since > minor {
		return problem.Hint(rejection, "this is CmdStan %s, and %s came with 2.%d; run `stanwvo setup cmdstan` for a newer one", version, used[0].name, used[0].since)
	}
	return rejection
}

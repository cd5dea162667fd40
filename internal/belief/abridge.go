package belief

import (
	"maps"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Variable is the scalars of a posterior that have one name in the program.
type Variable struct {
	Name     string
	Elements []Marginal
	Omitted  int // elements that Abridge has left out after those
}

// Variable returns the name in the program: beta for beta[2], and z for z.real or z.1.
func (s Marginal) Variable() string {
	if i := strings.IndexAny(s.Name, "[.:"); i >= 0 {
		return s.Name[:i]
	}
	return s.Name
}

// Variables groups a posterior by variable. Scalars come first, since a long vector would hide them.
// The order is otherwise kept.
func Variables(posterior []Marginal) []Variable {
	var scalars, others []Variable
	at := map[string]int{}
	for _, s := range posterior {
		name := s.Variable()
		if name == s.Name {
			scalars = append(scalars, Variable{Name: name, Elements: []Marginal{s}})
			continue
		}
		if _, seen := at[name]; !seen {
			at[name], others = len(others), append(others, Variable{Name: name})
		}
		others[at[name]].Elements = append(others[at[name]].Elements, s)
	}
	return append(scalars, others...)
}

// Abridge cuts the longest variables alike, until all fit into so many lines. If one line for each is
// still too many, it returns the names of those that it left out, and keeps a line free for them.
func Abridge(variables []Variable, lines int) (shown []Variable, others []string) {
	if len(variables) > lines {
		fitting := max(lines-1, 0)
		others = slicex.Map(variables[fitting:], func(v Variable) string { return v.Name })
		variables, lines = variables[:fitting], fitting
	}
	shares := make([]int, len(variables))
	for grown := true; grown; {
		grown = false
		for i, v := range variables {
			if lines > 0 && shares[i] < len(v.Elements) {
				shares[i], lines, grown = shares[i]+1, lines-1, true
			}
		}
	}
	for i, v := range variables {
		if shares[i] < len(v.Elements) {
			n := shares[i] - 1 // its last line counts the rest
			v.Elements, v.Omitted = v.Elements[:n], len(v.Elements)-n
		}
		shown = append(shown, v)
	}
	return shown, others
}

// AbridgeHistory returns the positions, in order, of the steps to show in so many lines, where each gap
// between them takes a line too. It always has the latest step. After that it prefers forced steps, the
// first, those with other doubts, and recent ones.
func AbridgeHistory(history []Step, lines int) []int {
	if len(history) <= max(lines, 1) {
		return slicex.Indices(len(history))
	}
	recent := slicex.Indices(len(history))
	slices.Reverse(recent)
	forced := slicex.Filter(recent, func(i int) bool { return history[i].Forced })
	doubted := slicex.Filter(recent, func(i int) bool { return history[i].Drifted || history[i].Disagreed })
	chosen, used := map[int]bool{recent[0]: true}, 2
	for _, i := range slices.Concat(forced, []int{0}, doubted, recent) {
		cost := 0 // it takes the place of its gap, but for what is left of that on either side
		for _, next := range []int{i - 1, i + 1} {
			if next >= 0 && !chosen[next] {
				cost++
			}
		}
		if !chosen[i] && used+cost <= lines {
			chosen[i], used = true, used+cost
		}
	}
	return slices.Sorted(maps.Keys(chosen))
}

package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// choose returns the scalars that the values of --variables name, in the order asked for. A name is
// that of a variable or of one element, by its numbers or its labels.
func choose(posterior []belief.Marginal, lists []string) (chosen []belief.Marginal, err error) {
	known := map[string][]int{}
	for i, s := range posterior {
		for _, name := range []string{s.Variable(), s.Name, s.Label, belief.Shown(s.Name, s.Label)} {
			if name != "" {
				known[tight(name)] = append(known[tight(name)], i)
			}
		}
	}
	taken := map[int]bool{}
	for _, list := range lists {
		for pieces := strings.Split(list, ","); len(pieces) > 0; {
			n := firstName(pieces, known)
			name := strings.Join(pieces[:n], ",")
			pieces = pieces[n:]
			if known[tight(name)] == nil {
				return nil, unknownVariable(strings.TrimSpace(name), posterior)
			}
			for _, i := range known[tight(name)] {
				if !taken[i] {
					taken[i], chosen = true, append(chosen, posterior[i])
				}
			}
		}
	}
	return chosen, nil
}

// tight returns a name without the spaces around it, and after its commas.
func tight(name string) string { return strings.ReplaceAll(strings.TrimSpace(name), ", ", ",") }

// firstName returns how many of the pieces between commas make the first name. L[1,2] has a comma of
// its own, and a label may have anything, so a known name decides before the brackets do.
func firstName(pieces []string, known map[string][]int) int {
	if !strings.Contains(pieces[0], "[") {
		return 1
	}
	for n := range pieces {
		if known[tight(strings.Join(pieces[:n+1], ","))] != nil {
			return n + 1
		}
	}
	return 1 + max(0, slices.IndexFunc(pieces, func(piece string) bool { return strings.Contains(piece, "]") }))
}

// unknownVariable lists what there is, the nearest first: the elements of the variable that was meant,
// or else the variables.
func unknownVariable(name string, posterior []belief.Marginal) error {
	meant, _, _ := strings.Cut(name, "[")
	var variables, elements []string
	for _, v := range belief.Variables(posterior) {
		variables = append(variables, v.Name)
		if v.Name == meant {
			for _, s := range v.Elements {
				elements = append(elements, belief.Shown(s.Name, s.Label))
			}
		}
	}
	if elements != nil {
		return problem.Hint(fmt.Errorf("%s has no element %q", meant, name), "it has %s", usertext.List(nearestFirst(name, elements)))
	}
	return problem.Hint(fmt.Errorf("the posterior has no variable %q", name),
		"it has %s; a belief does not summarise what belongs to one batch, such as dropped groups or a value for each row", usertext.List(nearestFirst(meant, variables)))
}

package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

const (
	shownMoves = 6
	// shownParents is the most beliefs of a merge that are set beside the result.
	shownParents = 6
)

// change is what the latest step did to the estimates.
type change struct {
	Heading   string
	Sentences []string
	Moves     []ruledMove // the longest first
	Total     int         // of the scalars that could have been listed
}

// describeChange compares the estimates with those of the parents. It returns nil if there are none.
func describeChange(m *belief.Manifest, parents []*belief.Belief) *change {
	if len(parents) == 0 {
		return nil
	}
	step, unit := m.History[len(m.History)-1], m.RealUnit()
	c := &change{Heading: "What this batch changed"}
	before, after := []string{"before"}, "now"
	opening := fmt.Sprintf("%s added %s to the %s before it.", step.Sources(), belief.Count(step.Rows, unit), belief.Count(parents[0].Absorbed(), unit))
	if len(parents) > 1 {
		c.Heading, before, after = "What the merge changed", nil, "merged"
		var parts []string
		for i, parent := range parents[:min(len(parents), shownParents)] {
			before = append(before, usertext.Printable(step.From[i]))
			parts = append(parts, fmt.Sprintf("%s (%s)", before[i], belief.Count(parent.Absorbed(), unit)))
		}
		if more := len(parents) - shownParents; more > 0 {
			parts = append(parts, fmt.Sprintf("%d more that the plots leave out", more))
		}
		opening = "It combined " + enumerate(parts) + "."
	}
	c.Sentences = []string{opening}
	if step.Discount != 0 {
		c.Sentences = append(c.Sentences, fmt.Sprintf("The weight of the earlier data was multiplied by %g.", step.Discount))
	}

	moves, added := belief.Moves(parents, m.Posterior)
	if len(moves) > 0 {
		c.Sentences = append(c.Sentences, fmt.Sprintf("The largest move is that of %s, by %.1f of its earlier sds.", moves[0].After.Shown(), math.Abs(moves[0].SDs)), describeSDs(moves))
	}
	if added != nil {
		c.Sentences = append(c.Sentences, "New in this step: "+usertext.List(added)+".")
	}
	c.Total = len(moves)
	c.Moves = slicex.Map(longest(moves, shownMoves), func(move belief.Move) ruledMove { return ruleMove(move, before, after) })
	return c
}

// describeSDs says how the uncertainty has changed, at the median.
func describeSDs(moves []belief.Move) string {
	var ratios, sizes []float64
	for _, m := range moves {
		for _, was := range m.Before {
			if was != nil {
				ratios, sizes = append(ratios, float64(m.After.SD/was.SD)), append(sizes, float64(min(m.After.ESS, was.ESS)))
			}
		}
	}
	noise := 2 / math.Sqrt(median(sizes)) // two Monte Carlo errors of a ratio of sds
	switch ratio := median(ratios); {
	case ratio < 1-noise:
		return fmt.Sprintf("A typical sd is now %.0f%% smaller.", 100*(1-ratio))
	case ratio >= max(2, 1+noise):
		return fmt.Sprintf("A typical sd is now %.1f times as large.", ratio)
	case ratio > 1+noise:
		return fmt.Sprintf("A typical sd is now %.0f%% larger.", 100*(ratio-1))
	}
	return "A typical sd is about as it was."
}

// longest returns n of the moves, in their order. It takes the first of each variable before a second
// of any, so that one long vector does not hide the rest of the model.
func longest(moves []belief.Move, n int) []belief.Move {
	var firsts []int
	seen := map[string]bool{}
	for i, m := range moves {
		if !seen[m.After.Variable()] {
			firsts, seen[m.After.Variable()] = append(firsts, i), true
		}
	}
	chosen := slicex.Distinct(append(firsts, slicex.Indices(len(moves))...))[:min(n, len(moves))]
	slices.Sort(chosen)
	return slicex.Pick(moves, chosen)
}

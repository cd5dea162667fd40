package record

import (
	"fmt"
	"math"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/report"
)

const (
	shownMoves = 6
	// shownParents is the most beliefs of a merge that are set beside the result.
	shownParents = 6
)

// changePart compares the estimates with those of the step's parents. It returns nil if there are none.
func (s Step) changePart(m *belief.Manifest) *report.Change {
	if len(s.Parents) == 0 {
		return nil
	}
	step, unit := m.History[len(m.History)-1], m.RealUnit()
	c := &report.Change{Heading: "What this batch changed", Before: []string{"before"}, After: "now"}
	opening := fmt.Sprintf("%s added %s to the %s before it.", step.Sources(), belief.Count(step.Rows, unit), belief.Count(s.Parents[0].Absorbed(), unit))
	if len(s.Parents) > 1 {
		c = &report.Change{Heading: "What the merge changed", After: "merged"}
		var parts []string
		for i, parent := range s.Parents[:min(len(s.Parents), shownParents)] {
			c.Before = append(c.Before, usertext.Printable(step.From[i]))
			parts = append(parts, fmt.Sprintf("%s (%s)", c.Before[i], belief.Count(parent.Absorbed(), unit)))
		}
		if more := len(s.Parents) - shownParents; more > 0 {
			parts = append(parts, fmt.Sprintf("%d more that the plots leave out", more))
		}
		opening = "It combined " + enumerate(parts) + "."
	}
	if c.Sentences = []string{opening}; step.Discount != 0 {
		c.Sentences = append(c.Sentences, fmt.Sprintf("The weight of the earlier data was multiplied by %g.", step.Discount))
	}

	moves, added := compare(s.Parents, m.Posterior)
	if len(moves) > 0 {
		c.Sentences = append(c.Sentences, fmt.Sprintf("The largest move is that of %s, by %.1f of its earlier sds.", moves[0].after.Name, math.Abs(moves[0].sds)), describeSDs(moves))
	}
	if added != nil {
		c.Sentences = append(c.Sentences, "New in this step: "+usertext.List(added)+".")
	}
	c.Total = len(moves)
	for _, move := range longest(moves, shownMoves) {
		c.Moves = append(c.Moves, report.Move{Before: move.before[:len(c.Before)], After: move.after, SDs: move.sds})
	}
	return c
}

// describeSDs says how the uncertainty has changed, at the median.
func describeSDs(moves []move) string {
	var ratios, sizes []float64
	for _, m := range moves {
		for _, was := range m.before {
			if was != nil {
				ratios, sizes = append(ratios, m.after.SD/was.SD), append(sizes, min(m.after.ESS, was.ESS))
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

package record

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/report"
)

const (
	// historyLines of the table hold a year of monthly batches, with room to spare.
	historyLines = 15
	// namedBatches is the most files that are listed under the heading.
	namedBatches = 4
)

// describeData says how much the belief has absorbed, and from which files.
func describeData(m *belief.Manifest) string {
	var names []string
	batches, merged, discounted := 0, fits(m), false
	for _, step := range m.History {
		discounted = discounted || step.Discount != 0
		if step.Command == "merge" || step.Rows == 0 {
			continue
		}
		if batches++; step.From != nil {
			names = append(names, step.Sources())
		}
	}
	text := belief.Count(m.Absorbed(), m.RealUnit())
	if all := belief.Count(batches, "batch"); batches > 1 && all != text {
		text += " in " + all
	}
	switch unnamed := batches - len(names); {
	case names == nil:
	case len(names) > namedBatches && unnamed == 0 && merged == 1:
		text += fmt.Sprintf(", from %s to %s", names[0], names[len(names)-1])
	case len(names) > namedBatches || unnamed > 0:
		names = names[max(0, len(names)-namedBatches+1):]
		text += ", from " + enumerate(append(names, belief.Count(batches-len(names), "other")))
	default:
		text += ", from " + enumerate(names)
	}
	if text += "."; merged > 1 {
		text += fmt.Sprintf(" It merges %d separate fits.", merged)
	}
	if discounted {
		text += " Older data have been discounted, and count for less."
	}
	return text
}

// fits counts the separate fits that the belief goes back to.
func fits(m *belief.Manifest) (n int) {
	for _, step := range m.History {
		if step.Command == "fit" {
			n++
		}
	}
	return n
}

// historyPart has the notable steps, and follows the estimates that the latest step has recorded.
func historyPart(m *belief.Manifest) report.History {
	h := report.History{Length: len(m.History), Units: belief.Plural(m.RealUnit()), Merged: fits(m) > 1}
	for _, i := range belief.AbridgeHistory(m.History, historyLines) {
		step := m.History[i]
		total := float64(step.Total)
		if total == 0 && step.KL != 0 { // format 1 did not know it
			total = math.NaN()
		}
		h.Steps = append(h.Steps, report.Entry{Number: i + 1, Command: step.Command, From: step.Sources(), Rows: step.Rows, Kept: step.Kept, KL: total,
			Remarks: strings.Join(step.Remarks(), "; "), Doubtful: step.Forced || step.Drifted || step.Disagreed})
	}
	for _, e := range m.History[len(m.History)-1].Leading {
		h.Tracks = append(h.Tracks, track(m.History, e))
	}
	return h
}

// track follows an estimate back through the history. A group goes by its label, since its number
// may have been another before a merge.
func track(history []belief.Step, latest belief.Estimate) report.Track {
	t := report.Track{Name: belief.Shown(latest.Name, latest.Label)}
	same := func(e belief.Estimate) bool {
		return e.Label == latest.Label && (e.Label != "" || e.Name == latest.Name)
	}
	for i, step := range history {
		if step.Command != "update" || t.Runs == nil {
			t.Runs = append(t.Runs, nil)
		}
		if at := slices.IndexFunc(step.Leading, same); at >= 0 {
			run, e := &t.Runs[len(t.Runs)-1], step.Leading[at]
			*run = append(*run, report.TrackPoint{Step: i + 1, Mean: float64(e.Mean), SD: float64(e.SD)})
		}
	}
	return t
}

package overlap

import (
	"slices"
	"testing"
)

// smallestFound returns the fewest old rows, of some round numbers, that are found in 38 of 40 files, or 0.
// Half of each file's rows are old. In a window, the file before had as many again.
func smallestFound(s source, window bool, arrange order) int {
	for _, n := range []int{20, 30, 40, 50, 60, 80, 100, 150, 200, 300, 400, 600, 1000, 2000} {
		missed := 0
		for seed := 0; seed < 40 && missed <= 2; seed++ {
			r := seeded(seed)
			old := s.draw(r, n)
			next := slices.Concat(old, s.draw(r, n))
			if window {
				old = slices.Concat(s.draw(r, n), old)
			}
			if sketchOf(hashed(old)).Suspect(hashed(arrange(r, next))) == nil {
				missed++
			}
		}
		if missed <= 2 {
			return n
		}
	}
	return 0
}

// These are the figures of "No double counting" in docs/commands.md, with 0 for a dash.
func TestTheDocumentedOverlapsAreFound(t *testing.T) {
	for name, want := range map[string][4]int{
		"measurements":   {20, 20, 20, 20},
		"rounded":        {20, 30, 30, 40},
		"regression":     {20, 30, 20, 40},
		"logistic":       {30, 50, 50, 50},
		"logistic, rare": {150, 400, 600, 600},
		"small counts":   {20, 40, 0, 0},
		"flips":          {30, 80, 0, 0},
		"rare flips":     {300, 600, 0, 0},
	} {
		s := sources[name]
		got := [4]int{smallestFound(s, false, asDrawn), smallestFound(s, true, asDrawn), smallestFound(s, false, shuffled), smallestFound(s, true, shuffled)}
		if got != want {
			t.Errorf("%s: found %v old rows when appended to, in a window, and shuffled in each; the manual says %v", name, got, want)
		}
	}
}

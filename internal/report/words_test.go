package report

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
)

func scalar(name string, mean, sd belief.Number) belief.Marginal {
	return belief.Marginal{Name: name, Mean: mean, SD: sd, Rhat: 1, ESS: 2000}
}

func batch(command, file string, rows int) belief.Step {
	step := belief.Step{Command: command, Rows: rows}
	if file != "" {
		step.From = []string{file}
	}
	return step
}

// healthy is a belief after one fit, with nothing in doubt.
func healthy(file string, posterior ...belief.Marginal) *belief.Belief {
	return &belief.Belief{Manifest: belief.Manifest{Passed: true, Twin: &belief.Twin{}, Posterior: posterior, History: []belief.Step{batch("fit", file, 1000)},
		Check: check.Verdict{Total: 5e-5, Rhat: 1, ESS: 2000}, Virtual: belief.Virtual{Unit: "row", Count: 20}}}
}

func TestTheBannerIsGreenOnlyIfNothingIsInDoubt(t *testing.T) {
	type manifest = belief.Manifest
	nan := belief.Number(math.NaN())
	for _, c := range []struct {
		name   string
		spoil  func(*manifest)
		grade  grade
		text   string
		checks string // the grades of the accuracy, the check and the sampler
	}{
		// A mean that is off by d sds costs a KL of d²/2.
		{"healthy", func(*manifest) {}, sound, "within about 0.01 sd of a full refit (KL 5e-05)", "sound sound sound"},
		{"a constant", func(m *manifest) { m.Posterior[0].Rhat, m.Posterior[0].ESS = nan, nan }, sound, "good", "sound sound sound"},
		{"an earlier surprise", func(m *manifest) { m.History[0].Disagreed = true }, sound, "step 1 disagreed", "sound sound sound"},
		{"an ESS of 16", func(m *manifest) { m.Check.ESS = 16 }, doubtful, "diagnostics are poor", "sound sound doubtful"},
		{"that ESS in the table alone", func(m *manifest) { m.Posterior[0].ESS = 16 }, doubtful, "diagnostics are poor", "sound sound doubtful"},
		{"a high R-hat", func(m *manifest) { m.Check.Rhat = 1.08 }, doubtful, "diagnostics are poor", "sound sound doubtful"},
		{"that R-hat in the table alone", func(m *manifest) { m.Posterior[0].Rhat = 1.08 }, doubtful, "diagnostics are poor", "sound sound doubtful"},
		{"a divergence", func(m *manifest) { m.Check.Divergences = 1 }, doubtful, "diagnostics are poor", "sound sound doubtful"},
		{"a loose limit", func(m *manifest) { m.Check.MaxKL, m.Check.Total = 1, 0.5 }, doubtful, "large enough to notice", "doubtful sound sound"},
		{"a warning of the check", func(m *manifest) { m.Check.Warn("this batch disagrees; see to it") }, doubtful, "There is a warning: this batch disagrees.", "sound sound sound"},
		{"warnings about the data", func(m *manifest) { m.Warnings = []string{"York is back", "b"} }, doubtful, "2 warnings. The first: York is back.", "sound sound sound"},
		{"forced before", func(m *manifest) { m.History[0].Forced = true }, doubtful, "Step 1 failed its check", "doubtful doubtful sound"},
		{"drifted before", func(m *manifest) { m.History[0].Drifted = true }, doubtful, "Step 1 moved the posterior", "doubtful doubtful sound"},
		{"forced now", func(m *manifest) { m.Check.Fail("raise --size", "the KL is 2"); m.Passed = false }, failed, "--force although the check failed: the KL is 2.", "doubtful failed sound"},
	} {
		t.Run(c.name, func(t *testing.T) {
			m := &healthy("", scalar("mu", 0, 1)).Manifest
			c.spoil(m)
			if got := banner(m); got.Grade != c.grade || !strings.Contains(got.Text, c.text) {
				t.Errorf("the banner is %s, %q; want %s, %q", got.Grade, got.Text, c.grade, c.text)
			}
			if parts := findings(m, true); parts[0].Grade.Class+" "+parts[1].Grade.Class+" "+parts[2].Grade.Class != c.checks {
				t.Errorf("the checks are %v, want %s", parts, c.checks)
			}
			if shown := m.Verdict(); (strings.Contains(shown, " But ") || !m.Passed) != (c.grade != sound) {
				t.Errorf("show disagrees with the banner: %s", shown)
			}
		})
	}
}

func TestTheBatchesAreNamed(t *testing.T) {
	year := []belief.Step{batch("fit", "1.csv", 100)}
	for month := 2; month <= 12; month++ {
		year = append(year, batch("update", fmt.Sprint(month, ".csv"), 100))
	}
	for _, c := range []struct {
		unit    string
		history []belief.Step
		want    string
	}{
		{"row", year[:1], "100 rows, from 1.csv."},
		{"group", year[:3], "300 groups in 3 batches, from 1.csv, 2.csv and 3.csv."},
		{"row", year, "1,200 rows in 12 batches, from 1.csv to 12.csv."},
		{"batch", []belief.Step{batch("fit", "a", 1), batch("update", "b", 1)}, "2 batches, from a and b."},
		{"row", []belief.Step{batch("fit", "", 5), batch("update", "", 5)}, "10 rows in 2 batches."},
		{"row", []belief.Step{batch("fit", "", 5), batch("update", "new.csv", 5)}, "10 rows in 2 batches, from new.csv and 1 other."},
		{"row", slices.Concat(year, []belief.Step{batch("fit", "south.csv", 1), batch("merge", "x.wvo", 0)}),
			"1,201 rows in 13 batches, from 11.csv, 12.csv, south.csv and 10 others. It merges 2 separate fits."},
		{"row", []belief.Step{year[0], {Command: "update", From: []string{"empty.csv"}, Discount: 0.5}}, "100 rows, from 1.csv. Older data have been discounted, and count for less."},
		{"row", []belief.Step{batch("fit", "\x1b[2J\u202e.csv", 1)}, `1 row, from \x1b[2J\u202e.csv.`},
	} {
		if got := describeData(&belief.Manifest{History: c.history, Virtual: belief.Virtual{Unit: c.unit}}); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func TestEstimatesAreLabelledMarkedAndCut(t *testing.T) {
	var posterior []belief.Marginal
	for j := range 85 {
		posterior = append(posterior, scalar(fmt.Sprintf("a[%d]", j+1), 0, 1))
	}
	posterior[0].Label = "a[Harbour]"
	e := layOut(append(posterior, belief.Marginal{Name: "r2", Rhat: 1.2, ESS: 16, Held: []string{"variance(y)"}}, belief.Marginal{Name: "next", LastRows: true}))
	if r2 := e.Brief[0].Elements[0]; r2.Name != "r2" || !r2.IsMarked() || !e.Brief[1].Elements[0].IsMarked() {
		t.Errorf("the scalars are %+v", e.Brief[:2])
	}
	if a := e.Brief[2]; a.Elements[0].Shown() != "a[Harbour]" || a.Elements[0].IsMarked() || len(a.Elements)+a.Omitted != 85 || len(a.Elements) != briefLines-3 || len(e.All[2].Elements) != 85 {
		t.Errorf("the vector is %+v", a)
	}
	if want := []string{"r2 uses the held variance(y)", "next uses the last rows so far"}; !slices.Equal(e.Marks, want) {
		t.Errorf("the marks are %q, want %q", e.Marks, want)
	}
	if layOut(posterior[:briefLines]).All != nil {
		t.Error("a short table is given twice")
	}
}

func TestWhatABatchChanged(t *testing.T) {
	forecast := belief.Marginal{Name: "next", Mean: 50, SD: 1, LastRows: true}
	before := healthy("jan.csv", scalar("mu", 1, 0.5), scalar("a[1]", 0, 2), scalar("fixed", 3, 0), scalar("next", 0, 1))
	now := healthy("", scalar("mu", 1.25, 0.4), scalar("a[1]", -3, 1.6), belief.Marginal{Name: "a[2]", Label: "a[Airport]"}, scalar("fixed", 3, 0), forecast)
	now.History = append(before.History, belief.Step{Command: "update", From: []string{"feb.csv"}, Rows: 500, Discount: 0.9})
	c := describeChange(&now.Manifest, []*belief.Belief{before})
	const want = "feb.csv added 500 rows to the 1,000 rows before it. The weight of the earlier data was multiplied by 0.9. " +
		"The largest move is that of a[1], by 1.5 of its earlier sds. A typical sd is now 20% smaller. New in this step: a[Airport]."
	if got := strings.Join(c.Sentences, " "); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if len(c.Moves) != 2 || c.Moves[0].SDs != -1.5 || c.Moves[1].SDs != 0.5 || c.Moves[1].Before[0].Mean != 1 || c.Moves[1].After.Mean != 1.25 {
		t.Errorf("the moves are %+v", c.Moves)
	}
	if describeChange(&before.Manifest, nil) != nil {
		t.Error("a first fit has changed something")
	}
}

func TestAChangeOfSDWithinTheNoiseIsNotOne(t *testing.T) {
	// The ratio of two sds has a Monte Carlo error of 1/sqrt(ESS).
	for ess, want := range map[belief.Number]string{100: "A typical sd is about as it was.", 10_000: "A typical sd is now 10% larger."} {
		if got := describeSDs([]belief.Move{{Before: []*belief.Marginal{{SD: 1, ESS: ess}}, After: belief.Marginal{SD: 1.1, ESS: ess}}}); got != want {
			t.Errorf("at an ESS of %v: %q, want %q", ess, got, want)
		}
	}
}

func TestWhatAMergeChanged(t *testing.T) {
	north, south := healthy("n.csv", scalar("mu", 0, 1)), healthy("s.csv", scalar("mu", 4, 1), scalar("a[2]", 0, 1))
	all := healthy("", scalar("mu", 1, 0.5), scalar("a[2]", 0, 1))
	all.History = slices.Concat(north.History, south.History, []belief.Step{{Command: "merge", From: []string{"north", "south"}}})
	c := describeChange(&all.Manifest, []*belief.Belief{north, south})
	if c.Sentences[0] != "It combined north (1,000 rows) and south (1,000 rows)." || c.Moves[0].SDs != -3 || c.Moves[1].Before[0] != nil || c.Moves[1].Before[1] == nil {
		t.Errorf("the change is %+v", c)
	}
}

func TestALongVectorDoesNotHideTheOtherMoves(t *testing.T) {
	var moves []belief.Move
	for i, name := range []string{"a[1]", "a[2]", "a[3]", "mu", "tau"} {
		moves = append(moves, belief.Move{After: belief.Marginal{Name: name}, SDs: float64(5 - i)})
	}
	for n, want := range map[int]string{2: "[5 2]", 4: "[5 4 2 1]", 9: "[5 4 3 2 1]"} {
		var got []float64
		for _, m := range longest(moves, n) {
			got = append(got, m.SDs)
		}
		if fmt.Sprint(got) != want {
			t.Errorf("%d of the moves are %v, want %s", n, got, want)
		}
	}
}

func TestTheHistoryFollowsAGroupByItsLabel(t *testing.T) {
	harbour := func(command, name string, mean belief.Number) belief.Step {
		return belief.Step{Command: command, KL: 1e-6, Leading: []belief.Estimate{{Name: name, Label: "a[Harbour]", Mean: mean}}}
	}
	m := &belief.Manifest{History: []belief.Step{harbour("fit", "a[1]", 1), harbour("update", "a[1]", 2), harbour("fit", "a[3]", 3), harbour("merge", "a[2]", 4)}}
	m.History[0].Leading = slices.Insert(m.History[0].Leading, 0, belief.Estimate{Name: "a[2]", Label: "a[North]", Mean: 9})
	m.History[3].Total = 2e-6
	if got, want := fmt.Sprint(track(m.History, m.History[3].Leading[0])), "[{1 1 1 0} {2 1 2 0} {3 2 3 0} {4 3 4 0}]"; got != want {
		t.Errorf("the tracks are %s, want %s", got, want)
	}
	if rows := stepRows(m.History); !math.IsNaN(rows[0].Loss) || rows[3].Loss != 2e-6 {
		t.Errorf("a step of format 1 has no total, and a later one has: %+v", rows)
	}
}

func TestALongHistoryKeepsItsForcedStep(t *testing.T) {
	m := &belief.Manifest{History: make([]belief.Step, 1000)}
	m.History[499].Forced = true
	steps := stepRows(m.History)
	if len(steps) > historyLines || steps[1].Number != 500 || !steps[1].Forced || steps[len(steps)-1].Number != 1000 {
		t.Errorf("the steps are %+v", steps)
	}
}

func TestSentencesKeepTheCaseOfNames(t *testing.T) {
	got := sentences([]string{"the chains mixed poorly", "theta is back.", "a\u202eb"})
	if want := []string{"The chains mixed poorly.", "theta is back.", `a\u202eb.`}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// The arithmetic behind the tables. Every expected value is by hand.

// sampled returns a posterior of two chains, with one draw of a and b in each.
func sampled(first, second []float64) posterior {
	names := []string{"a", "b"}
	return posterior{chains: []*draws.Table{{Names: names, Rows: [][]float64{first}}, {Names: names, Rows: [][]float64{second}}}}
}

func TestErrorsAreInSdsOfTheOriginal(t *testing.T) {
	// The means are 1 and 10, and the sds √2 and 10√2.
	original, other := sampled([]float64{0, 0}, []float64{2, 20}), sampled([]float64{-1, 15}, []float64{-1, 15})
	if got := original.worstError(other, []string{"a", "b"}); math.Abs(got-math.Sqrt2) > 1e-12 {
		t.Errorf("the worst error is %g, want √2", got)
	}
	if got := (crossValidation{{posterior: original}, {posterior: other}}).spread("b"); math.Abs(got-5/math.Sqrt2) > 1e-12 {
		t.Errorf("the means 10 and 15 spread by %g", got)
	}
}

func TestEachFoldLeavesOutAnotherKindOfLab(t *testing.T) {
	data := standata.Data{"K": standata.Int(4), "y": standata.Vector([]float64{0, 0, 1, 0}), "n": standata.Vector([]float64{20, 20, 20, 19})}
	var got []string
	for _, f := range distinctFolds(subject{data: data}) {
		got = append(got, fmt.Sprint(f.group, f.left["n"].Vals, f.rest.data["K"].Vals, f.rest.data["y"].Vals))
	}
	if want := []string{"0 [20] [3] [0 1 0]", "2 [20] [3] [0 0 0]", "3 [19] [3] [0 0 1]"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestBatchesHaveEveryRowOnce(t *testing.T) {
	data := standata.Data{"N": standata.Int(5), "school": standata.Vector([]float64{1, 2, 3, 2, 4})}
	var got []string
	for _, batch := range append(split(data, []int{4, 3, 2, 1, 0}, 2), pupilsOf(data, 2, 3), data) {
		got = append(got, fmt.Sprint(batch["N"].Vals, batch["school"].Vals))
	}
	if want := []string{"[2] [4 2]", "[3] [3 2 1]", "[3] [1 2 1]", "[5] [1 2 3 2 4]"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAnAtomWeighsItsShareOfItsGroup(t *testing.T) {
	b := &formed{data: standata.Data{"wvo_weight": standata.Vector([]float64{1, 3}), "wvo_atom_weight": {Dims: []int{2, 2}, Vals: []float64{0.5, 0.5, 0.25, 0.75}}}}
	even := &formed{data: unweighted(b.data)}
	if _, got := b.weights(); !slices.Equal(got, []float64{0.5, 0.5, 0.75, 2.25}) {
		t.Errorf("got %v", got)
	}
	if _, got := even.weights(); !slices.Equal(got, []float64{1, 1, 1, 1}) {
		t.Errorf("without weights, got %v", got)
	}
}

func TestTheTruthsOfAScenario(t *testing.T) {
	if got := fmt.Sprint(ramp([]float64{1, 2}, 3, 1, -1)); got != "[[1 2] [1 1.5] [1 1]]" {
		t.Errorf("the ramp is %s", got)
	}
	// A cosine over whole periods has the mean 0 and the mean square 1/2. The scale, which comes last, stays.
	sites := unlike([]float64{1, 2, 3}, 5, 0.5)
	for j, want := range [][2]float64{{1, 0.5}, {2, 0.5}, {3, 0}} {
		mean, sd := stat.PopMeanStdDev(slicex.Map(sites, func(truth []float64) float64 { return truth[j] }), nil)
		if math.Abs(mean-want[0])+math.Abs(sd-want[1]) > 1e-9 {
			t.Errorf("coordinate %d is %g ± %g, want %v", j, mean, sd, want)
		}
	}
}

func TestTheTableOfStudiesMarksAFailedCheck(t *testing.T) {
	l := &lab{}
	l.row("Error", "0.2").set(paper, 0.123)
	l.row("Error", "").set(byDefault, 0.00042)
	l.row("Error", "").compare("noise", 3)
	l.row("Count", "").set(byDefault, 123.4)
	l.row("Count", "").failed[byDefault] = true
	const want = "| Rats | Error | 0.2 | 0.12 | 0.0004 | noise 3 |\n|  | Count |  |  | 123 † |  |\n"
	if got := markdown("Rats", l.rows); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestATrialFailsIfAnyTargetIsMissed(t *testing.T) {
	opts := options{out: t.TempDir()}
	err := trial{"mock", func(context.Context, *lab) (*sheet, error) {
		table := &sheet{header: []string{"Model", "Met"}}
		table.add("(1 | g)", table.met(false))
		table.add("a <\nb", table.met(true))
		return table, nil
	}}.carryOut(t.Context(), opts)
	got, _ := os.ReadFile(filepath.Join(opts.out, "mock", tableFile))
	if want := "| Model | Met |\n|---|---|\n| (1 \\| g) | **no** |\n| a \\< b | yes |\n"; err == nil || string(got) != want {
		t.Errorf("got %v and\n%swant an error and\n%s", err, got, want)
	}
}

func TestAMisspeltNameStopsAllBeforeAnythingRuns(t *testing.T) {
	opts := options{out: t.TempDir()}
	err := run(t.Context(), opts, []string{"drift", "rat"})
	if made, _ := os.ReadDir(opts.out); err == nil || !strings.Contains(err.Error(), `no study or trial "rat"`) || len(made) > 0 {
		t.Errorf("got %v, and the files %v", err, made)
	}
}

func TestANormalPriorKeepsTheCovariancesOnlyIfAsked(t *testing.T) {
	// Two draws at m ± d have the covariance 2·d·dᵀ.
	p := posterior{chains: []*draws.Table{{Names: wellsNames, Rows: [][]float64{{2, 0, 5, 1, 1}, {0, 4, -1, 1, 1}}}}}
	for correlated, want := range map[bool][]float64{
		true:  {2, -4, 6, 0, 0, -4, 8, -12, 0, 0},
		false: {2, 0, 0, 0, 0, 0, 8, 0, 0, 0},
	} {
		prior := normalPrior(p, correlated)
		if got := prior["prior_mean"].Vals; !slices.Equal(got, []float64{1, 2, 2, 1, 1}) {
			t.Errorf("the mean is %v", got)
		}
		if got := prior["prior_covariance"].Vals[:len(want)]; !slices.Equal(got, want) {
			t.Errorf("correlated %v: the first two rows are %v, want %v", correlated, got, want)
		}
	}
}

func TestAnAddedLabIsComparedWithItsOwnRateInTheOriginal(t *testing.T) {
	// The third lab's rate is 0.3 ± 0.1. In its fold it is the only lab, and comes out as 0.35.
	original := posterior{chains: []*draws.Table{{Names: []string{"theta.1", "theta.3"}, Rows: [][]float64{{0.7, 0.2}, {0.8, 0.3}, {0.9, 0.4}}}}}
	added := posterior{chains: []*draws.Table{{Names: []string{"theta.1"}, Rows: [][]float64{{0.3}, {0.4}}}}}
	if _, worst := ellipses(original, []*fold{{group: 2}}, crossValidation{{posterior: added}}); math.Abs(worst-0.5) > 1e-12 {
		t.Errorf("the error is %g sd, want 0.5", worst)
	}
}

func TestAFigureNeedsEveryPosteriorToHaveTheParameter(t *testing.T) {
	whole := series{"original", sampled([]float64{0, 0}, []float64{1, 1})}
	partial := series{"weighted", posterior{chains: []*draws.Table{whole.chains[0].Select("a"), whole.chains[1].Select("a")}}}
	if plots, err := densities([]string{"a"}, whole, partial); err != nil || len(plots) != 2 {
		t.Errorf("got %d panels and %v, want one and the legend", len(plots), err)
	}
	if _, err := densities([]string{"a", "b"}, whole, partial); fmt.Sprint(err) != "weighted has no draws of b" {
		t.Errorf("got %v", err)
	}
}

func TestTheJoinedTableHasTheStudiesThatHaveRunInThePapersOrder(t *testing.T) {
	out := t.TempDir()
	for _, c := range []struct {
		study, row, want string
		footnote         bool
	}{
		{"rats", "| Rats | 1 |\n", "---|\n| Rats | 1 |\n", false},
		{"normal", "| Normal | 2 † |\n", "---|\n| Normal | 2 † |\n| Rats | 1 |\n", true},
	} {
		l := &lab{dir: filepath.Join(out, c.study)}
		if err := errors.Join(freshDir(l.dir), l.write(rowsFile, []byte(c.row))); err != nil {
			t.Fatal(err)
		}
		got, err := joinTable(out)
		if err != nil || !strings.Contains(got, c.want) || strings.Contains(got, "failed its check") != c.footnote {
			t.Errorf("after %s: got %v and\n%s", c.study, err, got)
		}
	}
}

func TestAStudyFailsIfAFigureIsNoNumber(t *testing.T) {
	s := study{name: "mock", run: func(_ context.Context, l *lab) error {
		l.row("Error", "").set(paper, math.NaN())
		return nil
	}}
	if _, err := s.carryOut(t.Context(), options{out: t.TempDir()}); err == nil || !strings.Contains(err.Error(), "could not be computed") {
		t.Errorf("got %v", err)
	}
}

// Four families, six sizes of drift, and each with and without a --size.
func TestHalfOfTheCalibrationHasATightSize(t *testing.T) {
	names, free := map[string]bool{}, 0
	for _, s := range calibrationScenarios() {
		names[s.name] = true
		free += count(slices.Equal(s.flags[:2], []string{"--size", "0"}))
	}
	if len(names) != 4*6*2 || free != 4*6 {
		t.Errorf("%d scenarios have distinct names, and %d no limit", len(names), free)
	}
}

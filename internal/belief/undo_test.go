package belief_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/belief"
)

// place is a directory in which a test writes beliefs that differ only in their histories.
type place struct {
	t   *testing.T
	dir string
}

func newPlace(t *testing.T) place { return place{t, filepath.Join(t.TempDir(), "b")} }

func (p place) must(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

// write replaces the belief by one that has absorbed the batches name1 to nameN.
func (p place) write(name string, steps int) {
	p.t.Helper()
	b, err := belief.Read("../../testdata/beliefs/2-totals/belief")
	p.must(err)
	b.History = nil
	for i := range steps {
		b.History = append(b.History, belief.Step{Command: "update", Rows: 1, Batch: &belief.Receipt{Rows: 1, Fingerprint: fmt.Sprint(name, i+1)}})
	}
	p.must(b.Write(p.dir, belief.Extras{Draws: []*csvio.File{{Names: []string{"lp__"}, Rows: [][]float64{{0}}}}}))
}

func (p place) grow(name string, from, to int) {
	p.t.Helper()
	for steps := from; steps <= to; steps++ {
		p.write(name, steps)
	}
}

func (p place) read() *belief.Belief {
	p.t.Helper()
	b, err := belief.Read(p.dir)
	p.must(err)
	return b
}

func (p place) earlier() []belief.Earlier { return p.read().ListEarlier(p.dir) }

// undo must leave the belief whose latest batch is named.
func (p place) undo(to, latest string) {
	p.t.Helper()
	_, err := belief.Undo(p.dir, to)
	p.must(err)
	history := p.read().History
	if got := history[len(history)-1].Batch.Fingerprint; got != latest {
		p.t.Fatalf("undo to %q gives %s, want %s", to, got, latest)
	}
}

func (p place) refuses(to, message string) {
	p.t.Helper()
	if _, err := belief.Undo(p.dir, to); err == nil || !strings.Contains(err.Error(), message) {
		p.t.Errorf("undo to %q: got %v, want %q", to, err, message)
	}
}

func TestTwentyStepsAreKeptAndGoingBackLosesNone(t *testing.T) {
	t.Parallel()
	p := newPlace(t)
	p.grow("a", 1, 23)
	if got := belief.Choices(p.earlier()); got != "3 to 22" {
		t.Errorf("the kept steps are %s", got)
	}
	if draws, _ := filepath.Glob(filepath.Join(p.dir, "../.b.steps/*/draws")); draws != nil {
		t.Errorf("draws are kept: %v", draws)
	}
	p.refuses("2", "is not kept")
	p.refuses("24", "has no step 24")
	p.refuses("0", "has no step 0")
	p.refuses("23", "at that step already")
	for _, step := range []int{3, 22, 10, 23, 4, 3} {
		p.undo(strconv.Itoa(step), fmt.Sprint("a", step))
	}
	p.undo("", "a4")
	if got := len(p.earlier()); got != 20 {
		t.Errorf("%d beliefs are listed, want 20", got)
	}
}

func TestABeliefWithBatchesOfItsOwnStays(t *testing.T) {
	t.Parallel()
	p := newPlace(t)
	p.grow("a", 1, 3)
	p.grow("b", 1, 23)
	earlier := p.earlier()
	replaced := earlier[len(earlier)-1]
	if got := belief.Choices(earlier); got != "3 to 22, "+replaced.Name {
		t.Errorf("what is kept is %s", got)
	}
	p.refuses("2", "is not kept")
	p.undo("3", "b3")
	p.undo(replaced.Name, "a3")
	p.refuses("4", "has no step 4") // that of the other belief is not meant

	// Nor is what has been undone ever too old, even if the index is lost.
	p.must(os.Remove(filepath.Join(p.dir, "../.b.steps/index.json")))
	p.grow("a", 4, 26)
	earlier = p.earlier()
	undone := slices.IndexFunc(earlier, func(e belief.Earlier) bool { return !e.IsStep() && e.Steps == 23 })
	if undone < 0 {
		t.Fatalf("what is kept is %s", belief.Choices(earlier))
	}
	p.undo(earlier[undone].To, "b23")

	_, err := belief.Forget(p.dir)
	p.must(err)
	if left, _ := os.ReadDir(filepath.Dir(p.dir)); len(left) != 1 {
		t.Errorf("%v is left", left)
	}
}

func TestDamageDoesNotReachAKeptStep(t *testing.T) {
	t.Parallel()
	p := newPlace(t)
	p.grow("a", 1, 3)
	p.undo("1", "a1")
	p.must(os.WriteFile(filepath.Join(p.dir, belief.DataFile), []byte("{"), 0o666))
	p.undo("3", "a3")
	p.undo("1", "a1")
	p.must(os.RemoveAll(p.dir))
	p.undo("2", "a2")
}

// The belief in place has the batches x, x, y and z, of 1, 2, 4 and 8 rows. The new one has x once, and z.
func TestReplacingABeliefWarnsOfEachBatchThatIsLost(t *testing.T) {
	t.Parallel()
	p := newPlace(t)
	b, err := belief.Read("../../testdata/beliefs/2-totals/belief")
	p.must(err)
	step := func(fingerprint string, rows int) belief.Step {
		return belief.Step{Command: "update", Rows: rows, Batch: &belief.Receipt{Rows: rows, Fingerprint: fingerprint}}
	}
	b.History = []belief.Step{step("x", 1), {Command: "merge"}, step("x", 2), step("y", 4), step("z", 8)}
	p.must(b.Write(p.dir, belief.Extras{}))
	if got := b.Displaces(p.dir); got != nil {
		t.Errorf("the same batches give %q", got)
	}
	b.History = []belief.Step{step("z", 8), step("x", 1)}
	if got := b.Displaces(p.dir); len(got) != 1 || !strings.Contains(got[0], "absorbed 4 batches, of which the new one lacks 2 (6 ") {
		t.Errorf("got %q", got)
	}
}

func TestACopyIsTheSameBeliefAndCanBeUndone(t *testing.T) {
	t.Parallel()
	from, to := newPlace(t), newPlace(t)
	from.write("a", 2)
	to.write("b", 1)
	to.must(from.read().Copy(from.dir, to.dir))
	if to.read().Digests != from.read().Digests || !belief.HasDraws(to.dir) {
		t.Error("the copy differs")
	}
	to.undo("", "b1")
}

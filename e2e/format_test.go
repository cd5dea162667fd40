package e2e

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// testdata/belief-v1 is a fit of a standardised regression to testdata/belief-v1.json. Beliefs
// like it are in people's hands, so it must never be written again to make this test pass.
func TestABeliefOfFormat1IsUpdated(t *testing.T) {
	t.Parallel()
	w, second := newWorkspace(t), patients(100, 2, 45, 10, 3)
	first := repo("testdata/belief-v1.json")
	w.copy(repo("testdata/belief-v1"), "old")
	w.refused("already absorbed", "update", "old", first)
	w.stanwvo("update", "old", w.write("second.json", second), "--iter-sampling", "1000")
	w.hasSlopesOf("old", w.data(first, "").join(second), w.data(first, ""))
	w.contains(w.stanwvo("show", "old").stdout, "of a refit that holds mean(age), sd(age)")
}

func TestReleasedBeliefsTakeTheirNextBatch(t *testing.T) {
	t.Parallel()
	for _, dir := range releasedBeliefs(t) {
		t.Run(filepath.Base(dir), func(t *testing.T) {
			t.Parallel()
			w := newWorkspace(t).compressing()
			w.copy(dir+"/belief", "old")
			if shown := w.stanwvo("show", "old"); !strings.Contains(shown.stdout, "The check passed") || shown.stderr != "" {
				t.Errorf("show prints:\n%s%s", shown.stdout, shown.stderr)
			}
			next, _ := filepath.Glob(dir + "/next.*")
			w.stanwvo("update", "old", next[0], "-o", "after")
			var want map[string]summary
			w.must(json.Unmarshal([]byte(w.read(dir+"/want.json")), &want))
			for name, s := range want {
				w.hasPosterior("after", name, s.Mean, s.SD)
			}
		})
	}
}

func releasedBeliefs(t *testing.T) (dirs []string) {
	wants, _ := filepath.Glob(repo("testdata/beliefs/*/want.json"))
	if len(wants) == 0 {
		t.Fatal("testdata/beliefs is empty")
	}
	for _, want := range wants {
		dirs = append(dirs, filepath.Dir(want))
	}
	return dirs
}

func TestABeliefOfFormat1HasNoTwin(t *testing.T) {
	t.Parallel()
	w, far := newWorkspace(t), patients(100, 2, 45, 10, 3)
	floats.AddConst(100, far.columns["y"])
	w.copy(repo("testdata/belief-v1"), "old")
	w.contains(w.expect(3, "stanwvo", "update", "old", w.write("far.json", far)).stderr, "the posterior has moved beyond the region")
	w.stanwvo("update", "old", w.write("near.json", patients(100, 2, 45, 10, 3)))
	w.contains(w.stanwvo("show", "old").stdout, "covering only the steps since the belief left format 1")
}

package e2e

import "testing"

// testdata/belief-v1 is a fit of a standardised regression to testdata/belief-v1.json. Beliefs
// like it are in people's hands, so it must never be written again to make this test pass.
func TestABeliefOfFormat1IsUpdated(t *testing.T) {
	t.Parallel()
	w, second := newWorkspace(t), patients(100, 2, 45, 10, 3)
	first := repo("testdata/belief-v1.json")
	w.copy(repo("testdata/belief-v1"), "old")
	w.refused("already absorbed", "update", "old", first)
	w.stanwvo("update", "old", w.write("second.json", second), "--iter-sampling", "1000")
	w.hasSlopesOf("old", w.data(first, "").join(second))
}

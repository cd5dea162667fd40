package e2e

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestABeliefFromSomeoneElseIsChecked(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ name, file, pattern, replacement, message string }{
		{"a newer format", "belief.yaml", `format: 3`, "format: 4\nnovelty: 1", "format version 4, and this stanwvo reads up to 3"},
		{"a path", "belief.yaml", `passed:`, "data_file: ../new.json\npassed:", "data_file"},
		{"another setting", "belief.yaml", `max-kl: 0.05`, "max-kl: 5", "belief.yaml has been changed"},
		{"an include", "belief.yaml", `program: \|`, "program: |\n  #include ../new.json", "belief.yaml has been changed"},
		{"a manifest cut short", "belief.yaml", `(?s)starts:.*`, "", "cut short"},
		{"an empty manifest", "belief.yaml", `(?s).*`, "", "empty"},
		{"no summary", "belief.yaml", `(?s)\nposterior:.*\nhistory:`, "\nhistory:", "cut short"},
		{"another prior", "model.stan", `exponential\(1\)`, "exponential(2)", "model.stan has been changed"},
		{"another weight", "data.json", `"wvo_weight": \[`, `"wvo_weight": [1`, "data.json has been changed"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			w := newWorkspace(t)
			path := w.copy(lineBelief(t), "theirs") + "/" + c.file
			w.write(path, regexp.MustCompile(c.pattern).ReplaceAllLiteralString(w.read(path), c.replacement))
			w.refused(c.message, "update", "theirs", w.write("new.json", lineBatch(10, 2)))
		})
	}
}

// The digests of format 2 do not cover these keys.
func TestSettingsAndStartsFromSomeoneElseAreChecked(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ old, replacement, message string }{
		{"  chains:", "  make: CXX=false\n  chains:", "make"},
		{"metric: diag_e", "metric: diag_e output file=x", "metric is"},
		{"columns: [a.1", "columns: [zeta.999999999999", "does not belong with"},
	} {
		w, released := newWorkspace(t), repo("testdata/beliefs/2-labels")
		path := w.copy(released+"/belief", "theirs") + "/belief.yaml"
		w.write(path, strings.Replace(w.read(path), c.old, c.replacement, 1))
		w.refused(c.message, "update", "theirs", released+"/next.csv")
	}
}

func TestALinkCannotLeadOutOfABelief(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.copy(lineBelief(t), "theirs")
	w.must(os.Rename(w.path("theirs/data.json"), w.path("outside.json")))
	w.must(os.Symlink("../outside.json", w.path("theirs/data.json")))
	w.refused("escapes", "show", "theirs")

	// Nor is anything written through one.
	w.copy(lineBelief(t), "other")
	w.must(os.RemoveAll(w.path("other/draws")))
	w.must(os.Symlink("../mine", w.path("other/draws")))
	w.write("mine/chain-1.csv", "mine")
	w.stanwvo("update", "other", w.write("new.json", lineBatch(10, 2)))
	if w.read("mine/chain-1.csv") != "mine" {
		t.Error("a file outside the belief was overwritten")
	}
}

func TestABeliefOutlastsWindowsLineEndings(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.copy(lineBelief(t), "theirs")
	for _, file := range []string{"theirs/belief.yaml", "theirs/model.stan", "theirs/data.json"} {
		w.write(file, regexp.MustCompile("\n").ReplaceAllString(w.read(file), "\r\n"))
	}
	w.stanwvo("update", "theirs", w.write("new.json", lineBatch(10, 2)))
	w.stanwvo("update", lineBelief(t), "new.json", "-o", "mine")
	w.same("theirs", "mine")
}

func TestLooseLimitsAreNotInheritedSilently(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.stanwvo("update", lineBelief(t), w.write("2.json", lineBatch(10, 2)), "--max-kl", "1000", "-o", "theirs")
	w.contains(w.stanwvo("update", "theirs", w.write("3.json", lineBatch(10, 3))).stderr, "warning: theirs sets --max-kl to 1000")
}

package e2e

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestAnAttachmentGoesWhereverItsBeliefDoes(t *testing.T) {
	t.Parallel()
	w, coin := newWorkspace(t), repo("e2e/testdata/coin.stan")
	has := func(dir, want string) {
		t.Helper()
		var shown struct{ Attachment string }
		if w.must(json.Unmarshal([]byte(w.stanwvo("show", dir, "--json").stdout), &shown)); shown.Attachment != want {
			t.Errorf("%s has the attachment %q, want %q", dir, shown.Attachment, want)
		}
	}
	const first, second = "\n\t {\"Zürich\": 0.1}\r\n # \x1b \n", "2"
	w.stanwvo(brief("fit", coin, w.write("a.json", `{"y": [1, 0, 1]}`), "-o", "a", "--attach", w.write("first", first))...)
	w.stanwvo("update", "a", w.write("b.json", `{"y": [1, 1]}`), "-o", "b")
	has("b", first)
	w.stanwvo(brief("fit", coin, w.write("c.json", `{"y": [0]}`), "-o", "c", "--like", "a")...)
	w.stanwvo("merge", "b", "c", "-o", "all")
	has("all", first)

	w.stanwvo("update", "c", w.write("d.json", `{"y": [0, 0, 0, 1]}`), "--attach", w.write("second", second))
	has("c", second)
	w.refused("have different attachments", "merge", "b", "c", "-o", "all")
	w.stanwvo("merge", "b", "c", "-o", "all", "--attach", "second")
	has("all", second)
	w.stanwvo("undo", "all")
	has("all", first)

	w.refused("is not text", "update", "a", "b.json", "--attach", w.write("binary", "\xff"))
	w.refused("no such file", "update", "a", "b.json", "--attach", "absent")
	w.write("a/belief.yaml", strings.Replace(w.read("a/belief.yaml"), "Zürich", "Geneva", 1))
	w.refused("has been changed since the belief was written", "show", "a")
}

func TestAConfigMayTakeItsDataFromAFile(t *testing.T) {
	t.Parallel()
	w, coin := newWorkspace(t), repo("e2e/testdata/coin.stan")
	w.stanwvo(brief("fit", coin, w.write("flips.R", "y <- c(1, 0, 1)"), "-o", "direct")...)
	w.stanwvo(brief("fit", coin, w.write("empty.json", "{}"), "-o", "beneath", "--config", w.write("config.yaml", "data: flips.R"))...)
	w.same("direct", "beneath")
	w.refused("absent.json", "fit", coin, "empty.json", "--config", w.write("config.yaml", "data: absent.json"))
	w.refused("is a table", "fit", coin, "empty.json", "--config", w.write("config.yaml", "data: "+w.write("flips.csv", "y\n1\n0\n")))
}

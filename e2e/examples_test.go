package e2e

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

// example returns a workspace in a copy of one of the examples, with wells cut into data/*.csv.
func example(t *testing.T, name string, tables ...string) *workspace {
	t.Helper()
	w := newWorkspace(t)
	for _, file := range []string{"wells.stan", name + "/Makefile", name + "/Snakefile"} {
		if w.exists(repo("examples/" + file)) {
			w.write(file, w.read(repo("examples/"+file)))
		}
	}
	w.dir = w.path(name)
	w.expect(0, "python3", append([]string{repo("examples/split_wells.py"), "data"}, tables...)...)
	return w
}

// pythonTool returns a program from the virtual environment that `make tools` installs.
func pythonTool(t *testing.T, name string) string {
	return enginetest.Tool(t, "STANWVO_TOOLS", "venv", "bin", name)
}

var (
	briefFlags = strings.Join(brief("--compress", "always"), " ")
	written    = regexp.MustCompile(`(?m)^stanwvo .* -o beliefs/(\S+)\.wvo`)
)

// makes runs make, which must write just the given beliefs.
func (w *workspace) makes(want ...string) {
	w.t.Helper()
	var got []string
	for _, match := range written.FindAllStringSubmatch(w.expect(0, "make", "-j", "FLAGS="+briefFlags).stdout, -1) {
		got = append(got, match[1])
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		w.t.Errorf("make wrote %v, want %v", got, want)
	}
}

func TestTheMonthlyMakefileRedoesOnlyWhatChanged(t *testing.T) {
	t.Parallel()
	w := example(t, "monthly", "01", "02", "03", "04")
	_, ref := w.wells()
	makes := func(want string) {
		t.Helper()
		w.contains(w.expect(0, "make", "FLAGS="+briefFlags).stderr, want)
	}
	w.must(os.Rename(w.path("data/04.csv"), w.path("04.csv")))
	makes("there is no belief")
	makes("nothing is written")
	w.must(os.Rename(w.path("04.csv"), w.path("data/04.csv")))
	makes("updated with 755 rows")
	w.write("data/03.csv", w.read("data/03.csv"))
	makes("nothing is written")
	w.matches("beliefs/latest.wvo", ref, 100, 0.002)

	w.must(os.Remove(w.path("data/03.csv")))
	makes("all the data are fitted")
	w.contains(w.read("summary.txt"), "2,265 rows")
	if weight := w.show("beliefs/latest.wvo").Virtual.Weight; weight != 3*755 {
		t.Errorf("the belief stands for %v rows, want three months of 755", weight)
	}
}

func TestSitesUnderMakeAndSnakemake(t *testing.T) {
	t.Parallel()
	sites := []string{"east", "north", "west"}
	w := example(t, "sites", sites...)
	_, ref := w.wells()
	w.makes("all", "site-east", "site-north", "site-west")
	w.makes()
	w.matches("beliefs/all.wvo", ref, 100, 0.002)

	other := example(t, "sites", sites...)
	other.expect(0, pythonTool(t, "snakemake"), "--cores", "2", "--config", "flags="+briefFlags)
	w.same("beliefs/all.wvo", other.path("beliefs/all.wvo"))
}

func TestTheNextFitFromCmdStanPy(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t).compressing().withCmdStan()
	all, ref := w.wells()
	batches := all.shuffled().split(10)
	old := all.shuffled().where(func(i int) bool { return i >= batches[0].len() })
	w.stanwvo(brief("fit", wellsProgram, w.write("old.json", old), "--engine", "embedded")...)

	// An executable that is newer than the program spares cmdstanpy its build.
	if w.read("wells.wvo/model.stan") != w.read(wellsBelief(t)+"/model.stan") {
		t.Fatal("the weighted program depends on the data")
	}
	w.write("out/model", w.read(plainWells(t)))
	w.must(os.Chmod(w.path("out/model"), 0o755))

	r := w.expect(0, pythonTool(t, "python"), repo("examples/cmdstanpy/next_fit.py"), "wells.wvo", w.write("new.json", batches[0]), "out")
	w.contains(r.stdout, "beta mean [")
	w.sampledWells("out/*.csv", all, 0.001)

	w.refused("do not belong", "update", "wells.wvo", w.write("other.json", batches[0].split(2)[0]), "--draws", "out", "--engine", "embedded")
	w.stanwvo("update", "wells.wvo", "new.json", "--draws", "out", "--engine", "embedded")
	w.matches("wells.wvo", ref, 100, 0.002)
}

package e2e

import (
	"encoding/json"
	"math"
	"path/filepath"
	"regexp"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
)

// shown is what `show --json` promises to scripts.
type shown struct {
	Engine string
	Passed bool
	Check  struct {
		KL    float64
		Total float64 `json:"total_kl"`
	}
	Virtual struct {
		Unit, Source string
		Count        int
		Weight       float64
		Real         []int
	}
	Posterior []summary
	History   []struct {
		Command         string
		Rows, Kept      int
		KL, Discount    float64
		Forced, Drifted bool
	}
}

type summary struct {
	Name, Label string
	Mean, SD    float64
}

func (w *workspace) show(dir string) (s shown) {
	w.t.Helper()
	w.must(json.Unmarshal([]byte(w.stanwvo("show", dir, "--json").stdout), &s))
	return s
}

// summary returns a belief's posterior of one scalar, such as "beta[1]".
func (w *workspace) summary(dir, name string) summary {
	w.t.Helper()
	for _, s := range w.show(dir).Posterior {
		if s.Name == name {
			return s
		}
	}
	w.t.Fatalf("%s has no %s", dir, name)
	return summary{}
}

// draws returns the draws in the Stan CSV files that match a pattern.
func (w *workspace) draws(pattern string) *draws.Table {
	w.t.Helper()
	paths, _ := filepath.Glob(w.path(pattern))
	if len(paths) == 0 {
		w.t.Fatalf("no file matches %s", pattern)
	}
	var chains []*draws.Table
	for _, path := range paths {
		file, err := csvio.ReadFile(path, nil)
		w.must(err)
		chains = append(chains, &draws.Table{Names: file.Names, Rows: file.Rows})
	}
	return draws.Stack(chains...)
}

// sources matches the names of a step's files in belief.yaml, and the digest that covers them.
var sources = regexp.MustCompile(`from: \[[^]]*\]|manifest: \w+`)

// same fails the test unless two beliefs are the same, byte for byte, but for the names of their data files.
func (w *workspace) same(a, b string) {
	w.t.Helper()
	for _, name := range []string{"model.stan", "data.json", "belief.yaml"} {
		if sources.ReplaceAllString(w.read(filepath.Join(a, name)), "") != sources.ReplaceAllString(w.read(filepath.Join(b, name)), "") {
			w.t.Errorf("%s differs between %s and %s", name, a, b)
		}
	}
}

// hasPosterior holds one scalar of a belief to a mean and an sd, within the Monte Carlo error of
// a run with the default settings.
func (w *workspace) hasPosterior(dir, name string, mean, sd float64) {
	w.t.Helper()
	got := w.summary(dir, name)
	w.atMost("error of the mean of "+name+", in sds", math.Abs(got.Mean-mean)/sd, 0.12)
	w.atMost("relative error of the sd of "+name, math.Abs(got.SD/sd-1), 0.1)
}

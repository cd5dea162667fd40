package main

import (
	"encoding/xml"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

func TestMain(m *testing.M) { enginetest.Main(m) }

// claim bounds a figure of the table, in the first row whose quantity begins so.
type claim struct {
	quantity string
	of       string // a method or a baseline
	lo, hi   float64
}

// The bounds on errors are about four Monte Carlo standard errors at each study's effort. The numbers
// of successes are those in the data, and the atoms are ten for each group.
var claims = map[string][]claim{
	"conjugate":  {{"Weight", "paper", 5.999, 6.001}, {"Weight", "auto", 5.999, 6.001}, {"Weight", "the theorem's closed form", 5.85, 6.15}},
	"bernoulli":  {{"Weight", "paper", 7.999, 8.001}, {"Weight", "auto", 7.999, 8.001}, {"Worst", "paper", 0, 0.15}, {"Worst", "auto", 0, 0.15}},
	"normal":     {{"Worst", "auto", 0, 0.15}, {"Virtual", "paper", 10, 10}, {"Virtual", "auto", 2, 3}},
	"hyperprior": {{"Worst", "auto", 0, 0.2}},
	"schools":    {{"Worst", "auto", 0, 0.15}, {"Virtual", "paper", 80, 80}, {"Sd of the mean of mu", "auto", 0, 0.35}},
	"rats":       {{"Held-out", "auto", 0, 0.001}, {"Virtual", "paper", 240, 240}, {"Worst error of the added", "auto", 0, 0.25}},
	"wells":      {{"Worst", "auto", 0, 0.15}, {"Worst", "independent normals", 0.3, 1000}},
}

// shortOptions builds the command, to be run on the embedded engine.
func shortOptions(t *testing.T) options {
	t.Helper()
	enginetest.Embedded(t)
	opts := options{stanwvo: filepath.Join(t.TempDir(), "stanwvo"), engine: "embedded", out: t.TempDir(), seed: 1, short: true}
	if out, err := exec.Command("go", "build", "-o", opts.stanwvo, "../cmd/stanwvo").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return opts
}

func TestShortForm(t *testing.T) {
	opts := shortOptions(t)
	for _, s := range studies {
		if !s.hasShortForm() {
			continue
		}
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			rows, err := s.carryOut(t.Context(), opts)
			if err != nil {
				t.Fatal(err)
			}
			t.Log("\n" + markdown(s.title, rows))
			if len(claims[s.name]) == 0 {
				t.Error("nothing is claimed of this study")
			}
			for _, c := range claims[s.name] {
				c.check(t, rows)
			}
			figures, _ := filepath.Glob(filepath.Join(opts.out, s.name, "*.svg"))
			for _, figure := range figures {
				checkFigure(t, figure)
			}
		})
	}
}

func (c claim) check(t *testing.T, rows []*row) {
	for _, r := range rows {
		if !strings.HasPrefix(r.quantity, c.quantity) {
			continue
		}
		got, ok := r.ours[method(c.of)]
		for _, b := range r.baselines {
			if b.name == c.of {
				got, ok = b.value, true
			}
		}
		if !ok || !(c.lo <= got && got <= c.hi) {
			t.Errorf("%s (%s) is %g, want %g to %g", r.quantity, c.of, got, c.lo, c.hi)
		}
		if r.failed[byDefault] {
			t.Errorf("%s: a belief failed its check with the default method", r.quantity)
		}
		return
	}
	t.Errorf("no row begins with %q", c.quantity)
}

func checkFigure(t *testing.T, path string) {
	text, err := os.ReadFile(path)
	if err == nil {
		err = xml.Unmarshal(text, new(struct{}))
	}
	if err != nil || strings.Contains(string(text), "NaN") {
		t.Errorf("%s is not sound SVG: %v", path, err)
	}
}

// The draws are exact quantiles of a known gamma.
func TestMarginalPriorsRecoverAGamma(t *testing.T) {
	table := &draws.Table{Names: []string{"mu", "tau"}}
	for i := range 4000 {
		x := distuv.Gamma{Alpha: 1.5, Beta: 0.4}.Quantile((float64(i) + 0.5) / 4000)
		table.Rows = append(table.Rows, []float64{x, x})
	}
	priors := marginalPriors(posterior{chains: []*draws.Table{table}})
	for name, want := range map[string]float64{"tau_shape": 1.5, "tau_rate": 0.4, "mu_mean": 3.75} {
		if got := priors[name].Vals[0]; !(got > 0.995*want && got < 1.005*want) {
			t.Errorf("%s is %g, want %g", name, got, want)
		}
	}
}

package main

import (
	"io"
	"reflect"
	"strings"
	"testing"
)

// invoke returns what a command line would hand to its command, which does not run.
func invoke(t *testing.T, line string) (in *invocation) {
	t.Helper()
	ui := newConsole(io.Discard, io.Discard)
	app := newApp(ui)
	for _, c := range app.Commands {
		c.Action = ui.action(0, -1, func(got *invocation) error {
			in = got
			return nil
		})
	}
	if err := app.RunContext(t.Context(), append([]string{app.Name}, flagsFirst(app, strings.Fields(line))...)); err != nil {
		t.Fatal(err)
	}
	return in
}

func checkEqual(t *testing.T, what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestFlagsWinOverConfigsAndALaterConfigOverAnEarlier(t *testing.T) {
	inDirectory(t, map[string]string{
		"first.yaml": "seed: 1\nchains: 1\niter_sampling: 400\nquiet: yes\nrows: M\ndiscount: 0.5 # for update\n" +
			"columns: {X: [a, b], y: c}\nanswer: {totals: new, repeat: skip}\ndata: {K: 4}\n",
		"second.yaml": "seed: 2\nchains: 2\nrows: [[N, N_y]]\ncolumns: {X: [d]}\ndata: {J: 3}\n",
	})
	in := invoke(t, "fit m.stan d.csv --seed 3 --answer totals=running --config first.yaml --config second.yaml")
	got, want := defaults, defaults
	in.adjust(&got)
	want.Seed, want.Chains, want.IterSampling = 3, 2, 400
	checkEqual(t, "settings", got, want)
	checkEqual(t, "rows", in.rows, [][]string{{"N", "N_y"}})
	checkEqual(t, "columns", in.columns, map[string][]string{"X": {"d"}, "y": {"c"}})
	checkEqual(t, "answers", map[string]string(in.answers), map[string]string{"totals": "running", "repeat": "skip"})
	checkEqual(t, "both constants", in.constants.Has("K") && in.constants.Has("J"), true)
	checkEqual(t, "quiet", in.ui.quiet, true)
}

func TestABeliefsSettingsStayUnlessAFlagIsGiven(t *testing.T) {
	stored := defaults
	stored.Chains, stored.Tolerance, stored.Metric = 7, 0.25, "dense_e"
	got, want := stored, stored
	invoke(t, "update m.wvo d.csv --tolerance 0.125").adjust(&got)
	want.Tolerance = 0.125
	checkEqual(t, "settings", got, want)
}

func TestPredictNeverWritesToTheOutputOfAConfig(t *testing.T) {
	inDirectory(t, map[string]string{"all.yaml": "output: m.wvo\n"})
	checkEqual(t, "fit", invoke(t, "fit m.stan d.csv --config all.yaml").options().Output, "m.wvo")
	checkEqual(t, "predict", invoke(t, "predict m.wvo d.csv --config all.yaml").options().Output, "")
}

func TestDrawsThatAShellHasExpandedAreNotTakenForData(t *testing.T) {
	for _, line := range []string{"fit m.stan d.csv --draws 1.csv 2.csv 3.csv", "fit --draws 1.csv 2.csv 3.csv m.stan d.csv"} {
		source, draws, err := invoke(t, line).source()
		checkEqual(t, line, []any{source.Program, source.Data, draws, err}, []any{"m.stan", "d.csv", []string{"1.csv", "2.csv", "3.csv"}, nil})
	}
}

func TestMistakesInAConfigArePlaced(t *testing.T) {
	for text, want := range map[string]string{
		"chains: 2\niter_warmpu: 100": "c.yaml:2: unknown key \"iter-warmpu\"\nhint: the nearest known key is iter-warmup",
		"chains: many":                "c.yaml:1: chains cannot be \"many\"\nhint: ",
		"chains: [1, 2]":              "c.yaml:1: chains takes one value",
		"adapt-delta: 95":             "c.yaml:1: adapt-delta is 95, but",
		"max-kl: 1\nmax_kl: 2":        "c.yaml:2: max-kl is given more than once",
		"config: other.yaml":          `c.yaml:1: unknown key "config"`,
		"answer: {totals: perhaps}":   `c.yaml:1: answer to totals is "perhaps"`,
		"x,y\n1,2":                    "c.yaml: it is not a list of keys and values",
	} {
		inDirectory(t, map[string]string{"c.yaml": text})
		if _, stderr := command(t, exitFailed, "fit m.stan d.json --config c.yaml"); !strings.Contains(stderr, want) {
			t.Errorf("%q gives\n%swant %q", text, stderr, want)
		}
	}
	if _, stderr := command(t, exitFailed, "fit m.stan d.json --config none.yaml"); !strings.Contains(stderr, "none.yaml") || !strings.Contains(stderr, "\nhint: ") {
		t.Errorf("a config that is not there gives\n%s", stderr)
	}
}

package main

import (
	"fmt"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// The expected values are by hand, or from gonum's distributions.

func TestFiguresKeepTheDigitsThatMatter(t *testing.T) {
	for x, want := range map[float64]string{0.004: "0.00", 1.234: "1.23", 12.34: "12.3", 123.4: "123", 12345.6: "12346"} {
		if got := figure(x); got != want {
			t.Errorf("figure(%g) is %s, want %s", x, got, want)
		}
	}
	for kl, want := range map[float64]string{0: "< 1e-10", 2.34e-5: "2.3e-5", 0.002: "0.0020", 0.5: "0.50", 3: "3.0", 123.4: "123"} {
		if got := nats(kl); got != want {
			t.Errorf("nats(%g) is %s, want %s", kl, got, want)
		}
	}
}

func TestATargetHoldsOnlyOnItsOwnSide(t *testing.T) {
	quick, slow := cost{cpu: 2}, cost{cpu: 10}
	for _, c := range []struct {
		comparison
		want string
		met  bool
	}{
		{faster("", "", quick, slow, 5), "5.00 times as fast", true},
		{faster("", "", quick, slow, 6), "5.00 times as fast", false},
		{firstFit("", cost{cpu: 3}, quick), "1.50 times as long", true},
		{firstFit("", cost{cpu: 3.2}, quick), "1.60 times as long", false},
		{faster("", "", quick, slow, 1).and("KL 3", "KL 1", false), "5.00 times as fast, KL 3", false},
		{faster("", "", slow, quick, 1).and("KL 0", "KL 1", true), "0.20 times as fast, KL 0", false},
	} {
		if c.result != c.want || c.holds != c.met {
			t.Errorf("against %q: got %q and %v, want %q and %v", c.target, c.result, c.holds, c.want, c.met)
		}
	}
}

func TestTheReportNamesEachCaseThatMissesATarget(t *testing.T) {
	r := report{setting: "A machine.", current: "rows"}
	r.add(faster("`update`", "Sampling", cost{wall: 1, cpu: 1.5, memory: 25e6}, cost{wall: 50, cpu: 100}, 40))
	const want = "A machine.\n\n| Case | Work | Takes | Against | Takes | Result | Target | Met |\n|---|---|---|---|---|---|---|---|\n" +
		"| `rows` | `update` | 1.00 s (CPU 1.50 s, 25 MB) | Sampling | 50.0 s (CPU 100 s) | **66.7 times as fast** | 40 or more | yes |\n"
	if got := r.String(); got != want || r.missed() != nil {
		t.Errorf("got %v and\n%s\nwant\n%s", r.missed(), got, want)
	}
	for _, name := range []string{"wells", "wells", "csv"} {
		r.current = name
		r.add(comparison{})
	}
	if got := fmt.Sprint(r.missed()); got != "a target is missed in: wells, csv" {
		t.Errorf("got %s", got)
	}
}

func TestASlowCaseRunsOnlyWhenItIsNamed(t *testing.T) {
	names := func(asked ...string) []string {
		chosen, err := choose(asked)
		if err != nil {
			t.Fatal(err)
		}
		return slicex.Map(chosen, func(c benchmark) string { return c.name })
	}
	if all := names(); !slices.Contains(all, "csv") || slices.Contains(all, "million") {
		t.Errorf("with no names, the cases are %v", all)
	}
	if got := names("csv", "million"); !slices.Equal(got, []string{"million", "csv"}) {
		t.Errorf("got %v", got)
	}
	if _, err := choose([]string{"csv", "wels"}); err == nil || !strings.Contains(err.Error(), `"wels"`) {
		t.Errorf("a misspelt name gives %v", err)
	}
}

func TestTheMedianRunOfEachCommandIsKept(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("it needs a shell")
	}
	b := &bench{ctx: t.Context(), dir: t.TempDir()}
	// The first run takes the middle time.
	const script = `echo >>"$0"; case $(($(wc -l <"$0"))) in 1) sleep 1; echo middle ;; 2) sleep 3 ;; esac`
	costs, err := b.inTurn(3, command{"sh", "-c", script, b.path("runs")}, command{"echo", "other"})
	if err != nil || costs[0].output != "middle\n" || costs[0].wall < 1 || costs[0].cpu > 0.5 || costs[1].output != "other\n" {
		t.Errorf("got %v, %v", costs, err)
	}
	if _, err := b.measure(command{"sh", "-c", "echo $((6 * 7)) >&2; exit 3"}); err == nil || !strings.Contains(err.Error(), "exit status 3\n42") {
		t.Errorf("a failure gives %v", err)
	}
}

func TestTheLargeFitHasWholeLinesOfEveryColumn(t *testing.T) {
	path := filepath.Join(t.TempDir(), "large.csv")
	if err := writeLargeFit(path, 300_000); err != nil { // a line has about 130,000 bytes
		t.Fatal(err)
	}
	file, err := csvio.ReadFile(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	if len(file.Rows) != 3 || len(file.Names) != 1+10+13_000 {
		t.Errorf("it has %d rows and %d columns", len(file.Rows), len(file.Names))
	}
}

func TestOneCaseOnCmdStanLeavesTheOthersTheirEngine(t *testing.T) {
	b := &bench{engine: "embedded", stanwvo: "stanwvo"}
	own, other := b.onCmdStan().update("a.wvo", "new.json", "b.wvo"), b.update("a.wvo", "new.json", "b.wvo")
	if own[len(own)-1] != "cmdstan" || other[len(other)-1] != "embedded" {
		t.Errorf("the commands are %q and %q", own, other)
	}
}

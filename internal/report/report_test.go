package report

import (
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot/plotter"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
)

// section returns the HTML from the element with that id to the end of its section or details.
func section(t *testing.T, html, id string) string {
	t.Helper()
	_, rest, found := strings.Cut(html, ` id="`+id+`"`)
	if !found {
		t.Fatalf("no section %s", id)
	}
	body, _, _ := strings.Cut(rest, "</section>")
	body, _, _ = strings.Cut(body, "</details>")
	return body
}

func matches(pattern, text string) []string {
	var found []string
	for _, m := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, m[1])
	}
	return found
}

func TestSectionsComeInTheOrderAskedAndEmptyOnesAreLeftOut(t *testing.T) {
	first := typical(1, 200, 1)
	first.Held, first.Path = nil, nil
	for _, c := range []struct {
		page *subject
		want string
	}{
		{typical(5, 200, 3), "verdict estimates change trust history reading evidence marginals comparison pairs weights curve sharing"},
		{first, "verdict estimates trust evidence marginals comparison weights sharing"},
		{bare(), "verdict estimates trust evidence sharing"},
	} {
		if got := strings.Join(matches(` id="(\w+)"`, write(t, c.page)), " "); got != c.want {
			t.Errorf("the parts are %q, want %q", got, c.want)
		}
	}
}

func TestAStepWithoutARefitClaimsNone(t *testing.T) {
	s := typical(2, 20, 2)
	if html := write(t, s); !strings.Contains(html, "Sampling again") || !strings.Contains(html, "was sampled again") {
		t.Error("the refit is not mentioned")
	}
	s.Refit, s.Comparison, s.Path = nil, check.Comparison{}, nil
	html := write(t, s)
	for _, claim := range []string{"Sampling again", "was sampled again", "were compared", `id="marginals"`, `id="pairs"`, `id="curve"`} {
		if strings.Contains(html, claim) {
			t.Errorf("the page has %q", claim)
		}
	}
	if !strings.Contains(section(t, html, "trust"), "This step compressed nothing") {
		t.Error("the page does not say why there was no refit")
	}
}

func TestTheBannerFollowsTheGrade(t *testing.T) {
	good, warned := typical(1, 20, 1), typical(1, 20, 1)
	warned.Warnings = []string{"York is back"}
	for s, want := range map[*subject]string{bare(): "failed\">\n<h2>Do not rely", warned: "doubtful\">\n<h2>Use these estimates with care", good: "sound\">\n<h2>These estimates passed"} {
		if !strings.Contains(write(t, s), `class="banner `+want) {
			t.Errorf("the banner lacks %q", want)
		}
	}
}

func TestARowOfEstimates(t *testing.T) {
	s := bare()
	s.Posterior = slices.Repeat([]belief.Marginal{{Name: "a[1]", Label: "a[Harbour]", Mean: 12.3456, SD: 0.5, Q5: 11, Q95: 20, Rhat: 1.004, ESS: 16.2, LastRows: true}}, 99)
	html := section(t, write(t, s), "estimates")
	// The ruler runs from 0 to 20 with a twentieth more at each end, so x is at 100 (x + 1) / 22.
	for _, want := range []string{"a[Harbour]</code>&nbsp;*", "<td>12.35<td>0.50<td>11.00<td>20.00<td>1.00<td><mark>16</mark>", "and 84 more of",
		`--zero:4.5%`, `<i style="left:54.5%;width:41%">`, `<b style="left:60.7%">`} {
		if !strings.Contains(html, want) {
			t.Errorf("%q is missing from %s", want, html)
		}
	}
}

func TestWorstComesFirst(t *testing.T) {
	nan, draws := math.NaN(), []float64{1, 2, 3}
	html := write(t, bare().compare([]parameter{
		{"constant", []float64{1, 1, 1}, []float64{1, 1, 1}, nan, nan},
		{"good", draws, draws, 0.01, 1},
		{"narrow", draws, draws, 0, 0.5},
		{"shifted", draws, draws, -2, 1},
		{"broken", draws, []float64{nan}, nan, nan},
	}...))
	got := matches(`<figcaption><code>(\w+)`, section(t, html, "marginals"))
	if want := []string{"broken", "shifted", "narrow", "good", "constant"}; !slices.Equal(got, want) {
		t.Errorf("order is %q, want %q", got, want)
	}
}

func TestALongVectorDoesNotHideTheOtherVariables(t *testing.T) {
	p := typical(100, 200, 1)
	p.Original[0].Names[0], p.Refit[0].Names[0] = "sigma", "sigma"
	p.Comparison.Differences[0].Shift, p.Comparison.Differences[0].LogScale = 0, 0
	html := section(t, write(t, p), "marginals")
	if got := matches(`<figcaption><code>(\w+)`, html); len(got) != maxMarginals+1 || got[maxMarginals] != "sigma" {
		t.Errorf("the plots are of %q, want the worst and then sigma", got)
	}
	// The normal quantile at 1 - 0.025/100 is 3.48, from tables.
	if want := "a shift of 0.07, or a spread that is off by 3%"; !strings.Contains(html, want) {
		t.Errorf("%q is missing", want)
	}
}

func TestALongHistoryMakesThePageLittleLarger(t *testing.T) {
	short, long := write(t, typical(6, 100, 20)), write(t, typical(6, 100, 20_000))
	if t.Logf("%d bytes with 20 steps, and %d with 20,000", len(short), len(long)); len(long) > len(short)*5/4 {
		t.Error("the page grew by more than a quarter")
	}
	if !strings.Contains(section(t, long, "history"), "19,986 more") {
		t.Error("the steps that are left out are not counted")
	}
}

func TestSeparateFitsAreNotJoinedByALine(t *testing.T) {
	lines := func(commands ...string) int {
		var history []belief.Step
		for i, command := range commands {
			history = append(history, belief.Step{Command: command, Leading: []belief.Estimate{{Name: "a", Mean: belief.Number(i % 2), SD: 1}}})
		}
		return strings.Count(string(trackPlots(history)[0].Plot), "stroke-width:1.5") // of chart.Pens[0]
	}
	if one, two := lines("fit", "update", "update", "update"), lines("fit", "update", "fit", "update"); one != 1 || two != 2 {
		t.Errorf("one run has %d lines, and two have %d", one, two)
	}
}

func TestPairsAreTheWorstThenTheMostCorrelated(t *testing.T) {
	p := typical(6, 300, 1)
	compared := parameters(p.Posterior, p.Latest)
	compared[0].Shift, compared[1].Shift = 5, 4
	compared[5].Original = compared[4].Original
	shown := pairs(worstFirst(compared))
	if x, y := shown[0].X.Name, shown[0].Y.Name; x != "beta[1]" || y != "beta[2]" {
		t.Errorf("the first pair is %s and %s", x, y)
	}
	if r := shown[1].Original; math.Abs(r-1) > 1e-12 {
		t.Errorf("the second pair has correlation %v, want the identical two", r)
	}
}

func TestManyParametersStaySmall(t *testing.T) {
	html := write(t, typical(3000, 100, 300))
	plots, rows := strings.Count(section(t, html, "marginals"), "<svg"), strings.Count(section(t, html, "comparison"), "<tr><td>")
	if plots != maxMarginals || rows != 3000 {
		t.Errorf("%d plots and %d rows, want %d and 3000", plots, rows, maxMarginals)
	}
	if len(html) > 1<<20 {
		t.Errorf("the page has %d bytes, want under 1 MiB", len(html))
	}
}

func TestAwkwardNumbers(t *testing.T) {
	p := awkward()
	before := fmt.Sprint(*p, *p.Original[0])
	html := write(t, p)
	if html != write(t, p) || fmt.Sprint(*p, *p.Original[0]) != before {
		t.Error("Write is not repeatable, or modifies its page")
	}
	pages := []string{html}
	// Each parameter in turn is the worst, so that each gets into a pair.
	for i := range p.Comparison.Differences {
		p.Comparison.Differences[i].Shift = float64(100 * (i + 1))
		pages = append(pages, write(t, p))
	}
	for _, x := range []float64{0, -1, 5e-324, 1e-200, 1e149, math.MaxFloat64, math.Inf(-1), math.NaN()} {
		draws := slices.Repeat([]float64{x, -x, 0}, 5)
		n := belief.Number(x)
		s := bare().compare(parameter{"a", draws, draws[:1], x, x}, parameter{"b", draws, draws, x, x})
		s.Posterior = []belief.Marginal{{Name: "a", Mean: n, SD: n, Q5: -n, Q95: n, Rhat: n, ESS: n * n}}
		s.Parents = []*belief.Belief{healthy("", s.Posterior...)}
		s.History = slices.Repeat([]belief.Step{{Total: n, Leading: []belief.Estimate{{Name: "a", Mean: n, SD: n}}}}, 3)
		s.Weights, s.Path, s.Check.MaxKL = draws, draws, x
		pages = append(pages, write(t, s))
	}
	for i, html := range pages {
		if bad := matches(`(.{0,30}(NaN|Inf|ZgotmplZ))`, strings.ReplaceAll(html, "all NaN", "")); bad != nil {
			t.Errorf("page %d has %q", i, bad[0])
		}
	}
}

func TestZeroKLIsLabelledZero(t *testing.T) {
	labels := matches(`>([^<]+)</text>`, string(curvePlot(plotter.XYs{{X: 1, Y: 0.3}, {X: 2}}, 0.05)))
	if got, want := labels[len(labels)-3:], []string{"0", "0.1", "1"}; !slices.Equal(got, want) {
		t.Errorf("the KL axis reads %q, want %q", got, want)
	}
}

func TestFormats(t *testing.T) {
	for _, c := range [][2]string{
		{formatCount(-123456), "-123,456"},
		{formatNumber(3020.4), "3,020"},
		{formatNumber(0.00002), "2e-5"},
		{formatShift(-0.001), "0.00"},
		{formatShift(0.25), "+0.25"},
		{formatMeanSD([]float64{1e9 + 1, 1e9 + 2, math.NaN(), 1e9 + 3}), "1000000002.00 ± 1.00"}, // by hand
		{formatMeanSD(nil), undefined},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestWriteReportsAFailedWrite(t *testing.T) {
	r, w := io.Pipe()
	failure := errors.New("disk full")
	r.CloseWithError(failure)
	if err := Write(w, &bare().Manifest, Latest{}); !errors.Is(err, failure) {
		t.Errorf("got %v, want %v", err, failure)
	}
}

func BenchmarkLongHistory(b *testing.B) {
	for _, steps := range []int{10, 200, 1000} {
		b.Run(fmt.Sprint(steps), func(b *testing.B) {
			p, size := typical(6, 4000, steps), 0
			for b.Loop() {
				size = len(write(b, p))
			}
			b.ReportMetric(float64(size), "bytes")
		})
	}
}

func BenchmarkWrite(b *testing.B) {
	for _, parameters := range []int{5, 500, 3000} {
		b.Run(fmt.Sprint(parameters), func(b *testing.B) {
			p, size := typical(parameters, 4000, 10), 0
			for b.Loop() {
				size = len(write(b, p))
			}
			b.ReportMetric(float64(size), "bytes")
		})
	}
}

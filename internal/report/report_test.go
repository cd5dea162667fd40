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
)

// section returns the HTML of the section with that id.
func section(t *testing.T, html, id string) string {
	t.Helper()
	_, rest, found := strings.Cut(html, `<section id="`+id+`">`)
	if !found {
		t.Fatalf("no section %s", id)
	}
	body, _, _ := strings.Cut(rest, "</section>")
	return body
}

func matches(pattern, text string) []string {
	var found []string
	for _, m := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, m[1])
	}
	return found
}

var sections = []string{"marginals", "pairs", "weights", "curve", "history", "held", "sharing"}

func TestSectionsSayWhenTheyAreEmpty(t *testing.T) {
	full, empty := write(t, typicalPage(5, 200, 3)), write(t, Page{})
	if got := matches(`<section id="(\w+)"`, full); !slices.Equal(got, sections) {
		t.Errorf("sections are %q, want %q", got, sections)
	}
	for _, id := range sections {
		if strings.Contains(section(t, full, id), `class="nothing"`) {
			t.Errorf("%s of a full page claims to be empty", id)
		}
		if !strings.Contains(section(t, empty, id), `class="nothing"`) {
			t.Errorf("%s of an empty page does not say so", id)
		}
	}
	if !strings.Contains(full, "<h1>This belief can stand in") || !strings.Contains(empty, "<h1>This belief failed") {
		t.Error("the heading does not follow Passed")
	}
	if first := write(t, typicalPage(1, 200, 1)); !strings.Contains(section(t, first, "history"), "only one step") {
		t.Error("a first fit's history is not explained")
	}
}

func TestWorstComesFirst(t *testing.T) {
	nan, draws := math.NaN(), []float64{1, 2, 3}
	html := write(t, Page{Parameters: []Parameter{
		{"constant", []float64{1, 1}, []float64{1}, nan, nan},
		{"good", draws, draws, 0.01, 1},
		{"narrow", draws, draws, 0, 0.5},
		{"shifted", draws, draws, -2, 1},
		{"broken", draws, []float64{nan}, nan, nan},
	}})
	got := matches(`<figcaption><code>(\w+)`, section(t, html, "marginals"))
	if want := []string{"broken", "shifted", "narrow", "good", "constant"}; !slices.Equal(got, want) {
		t.Errorf("order is %q, want %q", got, want)
	}
}

func TestALongVectorDoesNotHideTheOtherVariables(t *testing.T) {
	p := typicalPage(100, 200, 1)
	p.Parameters[0].Name, p.Parameters[0].Shift, p.Parameters[0].Scale = "sigma", 0, 1
	p.Noise = Noise{0.02, 0.01}
	html := section(t, write(t, p), "marginals")
	if got := matches(`<figcaption><code>(\w+)`, html); len(got) != maxMarginals+1 || got[maxMarginals] != "sigma" {
		t.Errorf("the plots are of %q, want the worst and then sigma", got)
	}
	// The normal quantile at 1 - 0.025/100 is 3.48, from tables.
	if want := "a shift of 0.07, or a spread that is off by 3%"; !strings.Contains(html, want) {
		t.Errorf("%q is missing", want)
	}
}

func TestAnEarlierDoubtReachesTheHeading(t *testing.T) {
	p := typicalPage(2, 200, 20)
	p.Steps[3].Caveat = "was forced"
	html := write(t, p)
	if !strings.Contains(html, "but may be wrong</h1>") || !strings.Contains(section(t, html, "history"), "<td>was forced") {
		t.Error("the doubt is missing from the heading or from its step")
	}
}

func TestPairsAreTheWorstThenTheMostCorrelated(t *testing.T) {
	p := typicalPage(6, 300, 1)
	p.Parameters[0].Shift, p.Parameters[1].Shift = 5, 4
	p.Parameters[5].Original = p.Parameters[4].Original
	shown := pairs(worstFirst(p.Parameters))
	if x, y := shown[0].X.Name, shown[0].Y.Name; x != "beta[1]" || y != "beta[2]" {
		t.Errorf("the first pair is %s and %s", x, y)
	}
	if r := shown[1].Original; math.Abs(r-1) > 1e-12 {
		t.Errorf("the second pair has correlation %v, want the identical two", r)
	}
}

func TestManyParametersStaySmall(t *testing.T) {
	html := write(t, typicalPage(3000, 100, 300))
	marginals := section(t, html, "marginals")
	if plots, rows := strings.Count(marginals, "<svg"), strings.Count(marginals, "<tr><td>"); plots != maxMarginals || rows != 3000 {
		t.Errorf("%d plots and %d rows, want %d and 3000", plots, rows, maxMarginals)
	}
	if len(html) > 1<<20 {
		t.Errorf("the page has %d bytes, want under 1 MiB", len(html))
	}
}

func TestAwkwardNumbers(t *testing.T) {
	p := awkwardPage()
	before := fmt.Sprint(p)
	html := write(t, p)
	if html != write(t, p) || fmt.Sprint(p) != before {
		t.Error("Write is not repeatable, or modifies its page")
	}
	pages := []string{html}
	// Each parameter in turn is the worst, so that each gets into a pair.
	for i := range p.Parameters {
		p.Parameters[i].Shift = float64(100 * (i + 1))
		pages = append(pages, write(t, p))
	}
	for _, x := range []float64{0, -1, 5e-324, 1e-200, 1e149, math.MaxFloat64, math.Inf(-1), math.NaN()} {
		draws := slices.Repeat([]float64{x, -x, 0}, 5)
		step := Step{KL: x, Posterior: []Estimate{{"a", x, x}}}
		pages = append(pages, write(t, Page{
			Parameters: []Parameter{{"a", draws, draws[:1], x, x}, {"b", draws, nil, x, x}},
			Weights:    draws, Curve: []CurvePoint{{0, x}}, MaxKL: x, Steps: []Step{step, step},
		}))
	}
	for i, html := range pages {
		if bad := matches(`(.{0,30}(NaN|Inf))`, strings.ReplaceAll(html, "all NaN", "")); bad != nil {
			t.Errorf("page %d has %q", i, bad[0])
		}
	}
}

func TestZeroKLIsLabelledZero(t *testing.T) {
	labels := matches(`>([^<]+)</text>`, string(curvePlot([]CurvePoint{{1, 0.3}, {2, 0}}, 0.05)))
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
	if err := Write(w, Page{}); !errors.Is(err, failure) {
		t.Errorf("got %v, want %v", err, failure)
	}
}

func BenchmarkWrite(b *testing.B) {
	for _, parameters := range []int{5, 500, 3000} {
		b.Run(fmt.Sprint(parameters), func(b *testing.B) {
			p, size := typicalPage(parameters, 4000, 10), 0
			for b.Loop() {
				size = len(write(b, p))
			}
			b.ReportMetric(float64(size), "bytes")
		})
	}
}

// Package report writes a belief's report.html: one page, with its plots inline, that needs no
// network and no scripts.
//
// Text from the user's files reaches the page only through html/template. Plots hold numbers and
// fixed labels, and are captioned in HTML, where a long name can wrap.
package report

import (
	"bufio"
	"cmp"
	_ "embed"
	"html/template"
	"io"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/report/chart"
)

// Page is what a report shows. Any part may be empty, and any number may be NaN or infinite.
type Page struct {
	Verdict    string // one or two plain sentences
	Passed     bool   // false for a belief written although its check failed
	Facts      []Fact
	Warnings   []string
	Notes      []string // on how the virtual observations were chosen
	Parameters []Parameter
	Noise      Noise
	Unit       string // what a weight belongs to: "row" (the default) or "group"
	Weights    []float64
	Curve      []CurvePoint
	MaxKL      float64 // the KL above which the check fails
	Steps      []Step  // oldest first
	Held       []Held
	Sharing    []string // sentences on what sharing the belief reveals
}

// Fact is a headline figure, such as the number of rows kept.
type Fact struct{ Label, Value string }

// Parameter compares one scalar's two posteriors. Draws with the same index belong together
// across parameters.
type Parameter struct {
	Name                    string
	Original, Reconstructed []float64 // draws
	Shift                   float64   // of the mean, in standard deviations
	Scale                   float64   // the reconstructed standard deviation over the original
}

// Noise is the Monte Carlo standard error of a typical parameter's Shift, and of the log of its Scale.
type Noise struct{ Shift, LogScale float64 }

// CurvePoint is the KL reached with Size rows or groups kept.
type CurvePoint struct {
	Size int
	KL   float64
}

// Step is one fit, update or merge in a belief's history.
type Step struct {
	Label      string
	Rows, Kept int
	KL         float64
	Posterior  []Estimate // may lack some parameters
	Caveat     string     // why the step may have lost more than its KL, or ""
}

// Estimate summarises one parameter after a step.
type Estimate struct {
	Name     string
	Mean, SD float64
}

// Held is a summary of the data that is held at its first value.
type Held struct{ Expression, Value string }

//go:embed report.html.tmpl
var pageTemplate string

//go:embed report.css
var styleSheet string

// view is a Page made ready for the template.
type view struct {
	Page
	Style     template.CSS
	Ranked    []*Parameter // worst first
	Marginals []marginal
	Others    []marginal // of variables that have no element among the worst
	Chance    *Noise     // what noise alone gives the worst parameter
	Doubted   bool       // some step has a doubt
	Pairs     []pair
	Weighting *weighting
	CurvePlot template.HTML
	Tracks    []track
}

// Write writes the report as HTML. The same page gives the same bytes, and stays unmodified.
func Write(w io.Writer, p Page) error {
	tmpl, err := template.New("report").Funcs(template.FuncMap{
		"usable":  chart.Usable,
		"count":   formatCount,
		"number":  formatNumber,
		"shift":   formatShift,
		"ratio":   formatRatio,
		"meanSD":  formatMeanSD,
		"name":    splitName,
		"percent": func(x float64) string { return formatNumber(math.Round(100 * x)) },
		"inc":     func(i int) int { return i + 1 },
	}).Parse(pageTemplate)
	if err != nil {
		return err
	}
	p.Unit = cmp.Or(p.Unit, "row")
	ranked := worstFirst(p.Parameters)
	worst := ranked[:min(len(ranked), maxMarginals)]
	out := bufio.NewWriter(w)
	err = tmpl.Execute(out, view{
		Page:      p,
		Style:     template.CSS(styleSheet),
		Ranked:    ranked,
		Marginals: marginals(worst),
		Others:    marginals(otherVariables(ranked, len(worst))),
		Chance:    p.Noise.worstOf(len(ranked)),
		Doubted:   slices.ContainsFunc(p.Steps, func(s Step) bool { return s.Caveat != "" }),
		Pairs:     pairs(ranked),
		Weighting: weigh(p.Weights),
		CurvePlot: curvePlot(p.Curve, p.MaxKL),
		Tracks:    tracks(p.Steps, ranked),
	})
	if err != nil {
		return err
	}
	return out.Flush()
}

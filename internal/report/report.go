// Package report writes a belief's report.html: one page, with its plots inline, that needs no
// network and no scripts. [Write] is the entry point.
//
// Text from the user's files reaches the page only through html/template. Plots hold numbers and
// fixed labels, and are captioned in HTML, where a long name can wrap.
package report

import (
	"bufio"
	"embed"
	"html/template"
	"io"
	"math"

	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/report/chart"
)

//go:embed *.html.tmpl
var templates embed.FS

//go:embed report.css
var styleSheet string

// view is a Page made ready for the template.
type view struct {
	Page
	Style      template.CSS
	Brief, All []ruledVariable
	Moves      []ruledMove
	Tracks     []trackPlot
	Steps      []stepRow

	Ranked    []*Parameter // worst first
	Marginals []marginal
	Others    []marginal // of variables that have no element among the worst
	Chance    *Noise     // what noise alone gives the worst parameter
	Pairs     []pair
	Weighting *weighting
	CurvePlot template.HTML
}

// Write writes the report as HTML. The same page gives the same bytes, and stays unmodified.
func Write(w io.Writer, p Page) error {
	tmpl, err := template.New("report.html.tmpl").Funcs(template.FuncMap{
		"usable":  chart.Usable,
		"count":   formatCount,
		"number":  formatNumber,
		"whole":   func(x float64) string { return formatNumber(math.Round(x)) },
		"bySD":    formatBySD,
		"shift":   formatShift,
		"ratio":   formatRatio,
		"meanSD":  formatMeanSD,
		"name":    splitName,
		"list":    usertext.List,
		"percent": func(x float64) string { return formatNumber(math.Round(100 * x)) },
	}).ParseFS(templates, "*.html.tmpl")
	if err != nil {
		return err
	}
	ranked := worstFirst(p.Evidence.Parameters)
	worst := ranked[:min(len(ranked), maxMarginals)]
	out := bufio.NewWriter(w)
	err = tmpl.Execute(out, view{
		Page:      p,
		Style:     template.CSS(styleSheet),
		Brief:     ruleVariables(p.Estimates.Brief),
		All:       ruleVariables(p.Estimates.All),
		Moves:     ruleMoves(p.Change),
		Tracks:    trackPlots(p.History),
		Steps:     stepRows(p.History.Steps),
		Ranked:    ranked,
		Marginals: marginals(worst),
		Others:    marginals(otherVariables(ranked, len(worst))),
		Chance:    p.Evidence.Noise.worstOf(len(ranked)),
		Pairs:     pairs(ranked),
		Weighting: weigh(p.Evidence.Weights),
		CurvePlot: curvePlot(p.Evidence.Curve, p.Evidence.MaxKL),
	})
	if err != nil {
		return err
	}
	return out.Flush()
}

// String returns the grade's class in the style sheet.
func (g Grade) String() string {
	return [...]string{Failed: "failed", Doubtful: "doubtful", Sound: "sound"}[g]
}

// Word says the grade for those who do not see its colour.
func (g Grade) Word() string {
	return [...]string{Failed: "Failed", Doubtful: "Take care", Sound: "Good"}[g]
}

// Heading is the banner's.
func (g Grade) Heading() string {
	return [...]string{Failed: "Do not rely on these estimates", Doubtful: "Use these estimates with care", Sound: "These estimates passed every check"}[g]
}

// Package report writes a belief's report.html: one page, with its plots inline, that needs no
// network and no scripts. [Write] is the entry point.
//
// Text from the user's files reaches the page only through html/template. Plots hold numbers and
// fixed labels, and are captioned in HTML, where a long name can wrap.
package report

import (
	"embed"
	"html/template"
	"io"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/report/chart"
	"github.com/stanwvo/stanwvo/internal/route"
)

//go:embed *.html.tmpl report.css
var templates embed.FS

// Latest is what a report shows of the latest step, beyond what the belief records. Any part may be
// empty, and any number may be NaN or infinite.
type Latest struct {
	Parents    []*belief.Belief // none after a first fit
	Reminders  []string         // on how the program was read
	OfOneBatch []string         // the variables that have no estimates, since they are not about all the data
	Words      route.Words      // on the virtual observations
	Notes      []string         // on how they were chosen

	Weights []float64 // of the virtual observations
	Path    []float64 // the solver's own KL with the first one of them, the first two, and so on
	// Comparison is of Refit, the draws of the weighted program, with Original, those that it should give.
	Comparison check.Comparison
	// A step that compresses nothing has no Refit.
	Original, Refit check.Chains
}

// page is what the template shows, section by section.
type page struct {
	*belief.Manifest
	Model      string // the name of the program's file
	Data       string // a sentence on the batches
	Banner     finding
	Estimates  estimates
	OfOneBatch []string
	Change     *change // nil after a first fit
	Findings   []finding
	Cautions   []string // the warnings, as sentences
	Tracks     []trackPlot
	Steps      []stepRow
	Merged     bool
	HowRead    []string // the program and its data
	Evidence   evidence
	Sharing    []string
}

// Write writes the report on a belief, whose history is not empty, as HTML. The same arguments give
// the same bytes, and stay unmodified.
func Write(w io.Writer, m *belief.Manifest, latest Latest) error {
	tmpl, err := template.New("report.html.tmpl").Funcs(template.FuncMap{
		"usable":   chart.Usable,
		"count":    formatCount,
		"number":   formatNumber,
		"rhat":     func(x belief.Number) string { return formatRatio(float64(x)) },
		"ess":      func(x belief.Number) string { return formatNumber(math.Round(float64(x))) },
		"poorRhat": func(x belief.Number) bool { return x > check.MaxRhat },
		"poorESS":  func(x belief.Number) bool { return x < check.MinESS },
		"bySD":     formatBySD,
		"shift":    formatShift,
		"ratio":    formatRatio,
		"meanSD":   formatMeanSD,
		"name":     splitName,
		"list":     usertext.List,
		"plural":   belief.Plural,
		"percent":  func(x float64) string { return formatNumber(math.Round(100 * x)) },
	}).ParseFS(templates, "*")
	if err != nil {
		return err
	}
	p := page{
		Manifest:   m,
		Data:       describeData(m),
		Banner:     banner(m),
		Estimates:  layOut(m.Posterior),
		OfOneBatch: latest.OfOneBatch,
		Change:     describeChange(m, latest.Parents),
		Findings:   findings(m, len(latest.Refit) > 0),
		Cautions:   sentences(m.AllWarnings()),
		Tracks:     trackPlots(m.History),
		Steps:      stepRows(m.History),
		Merged:     fits(m) > 1,
		HowRead:    sentences(slices.Concat(latest.Reminders, m.Coding.Brief())),
		Evidence:   describeEvidence(m, latest),
		Sharing:    belief.Sharing(latest.Words.Reveals),
	}
	if len(m.Files) > 0 {
		p.Model = usertext.Printable(m.Files[0].File)
	}
	return tmpl.Execute(w, p)
}

package record

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/check/relabel"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/report"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

const (
	// briefLines of estimates leave the next section in sight on a laptop.
	briefLines = 16
	// mostLines of estimates make a table that a browser still lays out at once.
	mostLines = 3000
)

// page gathers what the report shows.
func (s Step) page(b *belief.Belief) report.Page {
	m, plan, words := &b.Manifest, s.Program.Plan, s.Program.Route.Describe(b.Virtual)
	p := report.Page{
		Data: describeData(m), Estimates: estimates(m.Posterior), Change: s.changePart(m), History: historyPart(m),
		Checks: checks(m), Warnings: sentences(m.AllWarnings()), Sharing: belief.Sharing(words.Reveals),
		Reading: sentences(slices.Concat(plan.Reminders, m.Coding.Brief())), Evidence: s.evidence(m, words),
	}
	if p.Grade, p.Verdict = verdict(m); len(m.Files) > 0 {
		p.Model = usertext.Printable(m.Files[0].File)
	}
	all := slices.Concat(plan.Globals(syntax.Parameters), plan.Derived())
	p.Estimates.OfOneBatch = flow.Names(slicex.Filter(all, func(v *flow.Var) bool { return !plan.Lasts(v) || slices.Contains(m.Virtual.Lost, v.Name) }))
	for _, held := range m.Held {
		p.Held = append(p.Held, report.Held{Expression: held.Expression, Value: held.Value})
	}
	return p
}

// estimates lays out the posterior, in brief and, if that leaves something out, in full.
func estimates(posterior []belief.Marginal) (e report.Estimates) {
	variables := belief.Variables(posterior)
	e.Marks = belief.Marked(posterior)
	if e.Brief, e.Others = abridged(variables, briefLines); len(posterior) > briefLines {
		e.All, _ = abridged(variables, max(mostLines, len(variables)))
	}
	return e
}

func abridged(variables []belief.Variable, lines int) (shown []report.Variable, others []string) {
	variables, others = belief.Abridge(variables, lines)
	for _, v := range variables {
		out := report.Variable{Name: v.Name, Omitted: v.Omitted}
		for _, s := range v.Elements {
			out.Elements = append(out.Elements, estimate(s))
		}
		shown = append(shown, out)
	}
	return shown, others
}

func estimate(s belief.Marginal) report.Estimate {
	return report.Estimate{Name: belief.Shown(s.Name, s.Label), Mean: float64(s.Mean), SD: float64(s.SD), Q5: float64(s.Q5), Q95: float64(s.Q95),
		Rhat: float64(s.Rhat), ESS: float64(s.ESS), PoorRhat: s.Rhat > check.MaxRhat, PoorESS: s.ESS < check.MinESS, Marked: s.IsMarked()}
}

// evidence sets the refit beside the posterior that it should give.
func (s Step) evidence(m *belief.Manifest, words route.Words) report.Accuracy {
	result, absorbed := s.Result, belief.Count(m.Absorbed(), m.RealUnit())
	kept := []string{fmt.Sprintf("So that the next batch can be added without the %s so far, stanwvo keeps %s.", absorbed, words.Kept), words.Are}
	if m.Whole() {
		kept = []string{"Nothing has been compressed yet: stanwvo keeps the " + absorbed + " whole, for the next batch to be added to."}
	}
	e := report.Accuracy{Kept: append(kept, sentences(result.Notes)...), Unit: m.Virtual.Unit, Units: belief.Plural(m.Virtual.Unit), MaxKL: m.Check.MaxKL}
	var shiftErrors, scaleErrors []float64
	label := relabel.NewNamer(s.Model.Plan.Program, s.Coding)
	for j, name := range result.Comparison.Names {
		d := result.Comparison.Differences[j]
		shiftErrors, scaleErrors = append(shiftErrors, d.ShiftSE), append(scaleErrors, d.LogScaleSE)
		e.Parameters = append(e.Parameters, report.Parameter{
			Name: belief.Shown(draws.Bracketed(name), label(draws.Bracketed(name))), Shift: d.Shift, Scale: math.Exp(d.LogScale),
			Original: slices.Concat(s.Posterior.Lasting.Chains.Column(name)...), Reconstructed: slices.Concat(result.Refit.Chains.Column(name)...),
		})
	}
	e.Noise = report.Noise{Shift: median(shiftErrors), LogScale: median(scaleErrors)}
	for _, row := range result.Rows {
		e.Weights = append(e.Weights, row.Weight)
	}
	for k, kl := range result.Path[:min(len(result.Path), max(0, len(result.Rows)-1))] {
		e.Curve = append(e.Curve, report.CurvePoint{Size: k + 1, KL: kl})
	}
	e.Curve = append(e.Curve, report.CurvePoint{Size: len(result.Rows), KL: m.Check.KL})
	return e
}

// ownWords are those with which our messages begin. Any other first word may be the user's name for
// something, in which case matters.
var ownWords = []string{"each", "in", "real", "the", "there", "this", "two", "chains"}

// sentences turns messages for a terminal into sentences for a page.
func sentences(messages []string) (out []string) {
	for _, text := range messages {
		if slices.ContainsFunc(ownWords, func(word string) bool { return strings.HasPrefix(text, word+" ") }) {
			text = capitalised(text)
		}
		out = append(out, usertext.Printable(strings.TrimSuffix(strings.ReplaceAll(text, "\n", " "), "."))+".")
	}
	return out
}

func capitalised(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + text[size:]
}

// median is NaN if there are no values.
func median(xs []float64) float64 {
	if len(xs) == 0 {
		return math.NaN()
	}
	return slices.Sorted(slices.Values(xs))[len(xs)/2]
}

// enumerate joins items as a sentence does: "a, b and c".
func enumerate(items []string) string {
	if last := len(items) - 1; last > 0 {
		return strings.Join(items[:last], ", ") + " and " + items[last]
	}
	return strings.Join(items, "")
}

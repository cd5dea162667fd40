package record

import (
	"fmt"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/numbering"
	"github.com/stanwvo/stanwvo/internal/report"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
)

// page gathers what the report shows.
func (s Step) page(b *belief.Belief) report.Page {
	result := s.Result
	_, reveals := s.Program.Route.Describe(b.Virtual)
	p := report.Page{Verdict: b.Verdict(), Passed: b.Passed, Warnings: slices.Concat(s.Program.Plan.Warnings, b.Check.Warnings), Notes: slices.Concat(b.Marked(), b.Coding.Brief(), s.Program.Plan.Reminders, result.Notes),
		Unit: b.Virtual.Unit, MaxKL: b.Check.MaxKL, Sharing: belief.Sharing(reveals)}
	p.Facts = []report.Fact{
		{Label: "Absorbed", Value: belief.Count(b.Absorbed(), b.RealUnit())},
		{Label: "Kept", Value: belief.Count(b.Virtual.Count, "virtual "+b.Virtual.Unit)},
		{Label: "KL from a full refit", Value: fmt.Sprintf("%.2g", b.Loss())},
		{Label: "Engine", Value: b.Engine},
	}
	var shiftErrors, scaleErrors []float64
	label := numbering.NewNamer(s.Model.Plan.Program, s.Coding)
	for j, name := range result.Comparison.Names {
		d := result.Comparison.Differences[j]
		shiftErrors, scaleErrors = append(shiftErrors, d.ShiftSE), append(scaleErrors, d.LogScaleSE)
		p.Parameters = append(p.Parameters, report.Parameter{
			Name: belief.Shown(draws.Bracketed(name), label(draws.Bracketed(name))), Shift: d.Shift, Scale: math.Exp(d.LogScale),
			Original: slices.Concat(s.Posterior.Lasting.Chains.Column(name)...), Reconstructed: slices.Concat(result.Refit.Chains.Column(name)...),
		})
	}
	p.Noise = report.Noise{Shift: median(shiftErrors), LogScale: median(scaleErrors)}
	for _, row := range result.Rows {
		p.Weights = append(p.Weights, row.Weight)
	}
	for k, kl := range result.Path[:min(len(result.Path), max(0, len(result.Rows)-1))] {
		p.Curve = append(p.Curve, report.CurvePoint{Size: k + 1, KL: kl})
	}
	p.Curve = append(p.Curve, report.CurvePoint{Size: len(result.Rows), KL: b.Check.KL})
	for _, step := range b.History {
		shown := report.Step{Label: step.Command, Rows: step.Rows, Kept: step.Kept, KL: float64(step.KL), Caveat: caveat(step)}
		for _, e := range step.Leading {
			shown.Posterior = append(shown.Posterior, report.Estimate{Name: belief.Shown(e.Name, e.Label), Mean: float64(e.Mean), SD: float64(e.SD)})
		}
		p.Steps = append(p.Steps, shown)
	}
	for _, held := range b.Held {
		p.Held = append(p.Held, report.Held{Expression: held.Expression, Value: held.Value})
	}
	return p
}

func caveat(step belief.Step) string {
	switch {
	case step.Forced:
		return "failed its check, and was forced"
	case step.Drifted:
		return "left the region matched before"
	}
	return ""
}

// median is NaN if there are no values.
func median(xs []float64) float64 {
	if len(xs) == 0 {
		return math.NaN()
	}
	return slices.Sorted(slices.Values(xs))[len(xs)/2]
}

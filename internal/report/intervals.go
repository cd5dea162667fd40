package report

import (
	"math"

	"github.com/stanwvo/stanwvo/internal/report/chart"
)

// Intervals in tables are drawn by the style sheet, since an SVG for each of thousands would be large.

// bar is a 90% interval and its mean, in per cent of the width of a cell.
type bar struct{ Left, Width, Mean float64 }

// ruler places values between 0 and 100.
type ruler chart.Span

func (e Estimate) drawable() bool {
	return chart.Usable(e.Q5) && chart.Usable(e.Q95) && chart.Usable(e.Mean)
}

// rulerFor returns a ruler that holds the span and the estimates.
func rulerFor(span chart.Span, estimates ...Estimate) ruler {
	for _, e := range estimates {
		if e.drawable() {
			span = span.With(min(e.Q5, e.Mean), max(e.Q95, e.Mean))
		}
	}
	return ruler(span.Padded())
}

func (r ruler) at(x float64) float64 { return tenths(100 * (x - r.Lo) / (r.Hi - r.Lo)) }

func tenths(x float64) float64 { return math.Round(10*x) / 10 }

// bar returns nil if there is nothing to draw.
func (r ruler) bar(e Estimate) *bar {
	if !e.drawable() {
		return nil
	}
	return &bar{r.at(e.Q5), tenths(r.at(e.Q95) - r.at(e.Q5)), r.at(e.Mean)}
}

// ruledEstimate is an estimate with its picture.
type ruledEstimate struct {
	Estimate
	Bar   *bar
	Scale float64 // the sd that decides its decimals
}

// rule draws estimates that stand in one column. It gives them the same decimals, unless that would
// add more than one to any.
func (r ruler) rule(estimates []Estimate) (rows []ruledEstimate) {
	least := math.Inf(1)
	for _, e := range estimates {
		if e.SD > 0 {
			least = min(least, e.SD)
		}
	}
	for _, e := range estimates {
		rows = append(rows, ruledEstimate{e, r.bar(e), min(e.SD, max(least, e.SD/10))})
	}
	return rows
}

// ruledVariable has all its elements on one ruler, which includes zero.
type ruledVariable struct {
	Variable
	Rows []ruledEstimate
	Zero float64
}

func ruleVariables(variables []Variable) (out []ruledVariable) {
	for _, v := range variables {
		r := rulerFor(chart.Span{}, v.Elements...)
		out = append(out, ruledVariable{v, r.rule(v.Elements), r.at(0)})
	}
	return out
}

// ruledMove has a scalar's estimates before and after on a ruler of their own.
type ruledMove struct {
	Move
	Rows []stage
}

// stage is an estimate in one of the beliefs that are compared.
type stage struct {
	ruledEstimate
	Belief string
	Now    bool
}

func ruleMoves(change *Change) (out []ruledMove) {
	if change == nil {
		return nil
	}
	for _, move := range change.Moves {
		var estimates []Estimate
		var beliefs []string
		for i, e := range move.Before {
			if e != nil {
				estimates, beliefs = append(estimates, *e), append(beliefs, change.Before[i])
			}
		}
		estimates, beliefs = append(estimates, move.After), append(beliefs, change.After)
		var rows []stage
		for i, row := range rulerFor(chart.EmptySpan(), estimates...).rule(estimates) {
			rows = append(rows, stage{row, beliefs[i], i == len(estimates)-1})
		}
		out = append(out, ruledMove{move, rows})
	}
	return out
}

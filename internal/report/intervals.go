package report

import (
	"math"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/report/chart"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Intervals in tables are drawn by the style sheet, since an SVG for each of thousands would be large.

// bar is a 90% interval and its mean, in per cent of the width of a cell.
type bar struct{ Left, Width, Mean float64 }

// ruler places values between 0 and 100.
type ruler chart.Span

func drawable(e belief.Marginal) bool {
	return chart.Usable(float64(e.Q5)) && chart.Usable(float64(e.Q95)) && chart.Usable(float64(e.Mean))
}

// rulerFor returns a ruler that holds the span and the estimates.
func rulerFor(span chart.Span, estimates ...belief.Marginal) ruler {
	for _, e := range estimates {
		if drawable(e) {
			span = span.With(float64(min(e.Q5, e.Mean)), float64(max(e.Q95, e.Mean)))
		}
	}
	return ruler(span.Padded())
}

func (r ruler) at(x belief.Number) float64 { return tenths(100 * (float64(x) - r.Lo) / (r.Hi - r.Lo)) }

func tenths(x float64) float64 { return math.Round(10*x) / 10 }

// bar returns nil if there is nothing to draw.
func (r ruler) bar(e belief.Marginal) *bar {
	if !drawable(e) {
		return nil
	}
	return &bar{r.at(e.Q5), tenths(r.at(e.Q95) - r.at(e.Q5)), r.at(e.Mean)}
}

// ruledEstimate is an estimate with its picture.
type ruledEstimate struct {
	belief.Marginal
	Bar   *bar
	Scale belief.Number // the sd that decides its decimals
}

// rule draws estimates that stand in one column. It gives them the same decimals, unless that would
// add more than one to any.
func (r ruler) rule(estimates []belief.Marginal) (rows []ruledEstimate) {
	least := belief.Number(math.Inf(1))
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
	belief.Variable
	Rows []ruledEstimate
	Zero float64
}

const (
	// briefLines of estimates leave the next section in sight on a laptop.
	briefLines = 16
	// mostLines of estimates make a table that a browser still lays out at once.
	mostLines = 3000
)

// estimates is the posterior.
type estimates struct {
	Brief  []ruledVariable // what the page opens with
	Others []string        // the names of the variables that do not fit into Brief
	All    []ruledVariable // nil if Brief is all
	Marks  []string        // why some are marked
}

func layOut(posterior []belief.Marginal) estimates {
	variables := belief.Variables(posterior)
	brief, others := belief.Abridge(variables, briefLines)
	e := estimates{Brief: slicex.Map(brief, ruleVariable), Others: others, Marks: belief.Marked(posterior)}
	if len(posterior) > briefLines {
		all, _ := belief.Abridge(variables, max(mostLines, len(variables)))
		e.All = slicex.Map(all, ruleVariable)
	}
	return e
}

func ruleVariable(v belief.Variable) ruledVariable {
	r := rulerFor(chart.Span{}, v.Elements...)
	return ruledVariable{v, r.rule(v.Elements), r.at(0)}
}

// ruledMove has a scalar's estimates before and after on a ruler of their own.
type ruledMove struct {
	belief.Move
	Rows []stage
}

// stage is an estimate in one of the beliefs that are compared.
type stage struct {
	ruledEstimate
	Belief string
	Now    bool
}

// ruleMove sets the first parents, which before names, beside the belief, which after names.
func ruleMove(move belief.Move, before []string, after string) ruledMove {
	var estimates []belief.Marginal
	var beliefs []string
	for i, name := range before {
		if e := move.Before[i]; e != nil {
			estimates, beliefs = append(estimates, *e), append(beliefs, name)
		}
	}
	estimates, beliefs = append(estimates, move.After), append(beliefs, after)
	out := ruledMove{Move: move}
	for i, row := range rulerFor(chart.EmptySpan(), estimates...).rule(estimates) {
		out.Rows = append(out.Rows, stage{row, beliefs[i], i == len(estimates)-1})
	}
	return out
}

package match

import (
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/wvo"
)

// varied is a rung on which the program's summaries move as well as its parameters. In
// y - mean(y) ~ normal(0, sigma) the mean acts as one more parameter, which later batches will change.
type varied struct {
	*draws.Table
	wvo.Rung
}

// A summary moves by about so many of its standard errors. The far rung holds a batch as large as all
// before it, and an sd away from them, up to some thousands of rows. The twin tells of any more.
var variedScales = []float64{8, 40}

// Each rung has variedValues sets of values, since the engine must load its data anew for each.
const variedValues, pointsPerValue = 4, 16

// vary adds those rungs, if any summary will move.
func (p *points) vary(in Input) {
	if in.Vary == nil {
		return
	}
	random, n := in.Stream(summaryStream), variedValues*pointsPerValue
	for _, scale := range variedScales {
		reach := min(scale, p.scales[len(p.scales)-1])
		table := p.space.Widen(p.training.Shuffled(MaxHeldOut, random), reach).First(withTwin(n))
		for i := range table.Rows {
			if i%pointsPerValue == 0 {
				table.Given = append(table.Given, new(in.Vary(scale, random)))
			} else {
				table.Given = append(table.Given, table.Given[i-1])
			}
		}
		p.varied = append(p.varied, varied{table, wvo.Rung{Points: n, Scale: reach}})
	}
}

package table

import (
	"cmp"
	"math"
	"math/big"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// The odds below are of a row being a total, against its being an observation that adds up by chance.
const (
	reportedOdds   = 1e4 // the odds from which rows are reported
	otherCellShare = 0.2 // how often a cell of a row of totals holds something else, such as a rate
	mostColumns    = 6   // that are searched, which bounds the time for a wide table
	mostReadings   = 4   // that are followed at once, beside the one without totals
	mostFooter     = 4   // rows at the end, such as the mean, the sd, the least and the greatest
	mostSampled    = 256 // values that tell how a column is spread
)

// Totals returns, in order, the rows that sum up others more exactly than chance would have it. Each holds
// the sums of the rows since the total before, or of all of them, either above or below it. Near either
// end it may hold the means, and the rows beyond it are then other statistics. A cell without a number is NaN.
func Totals(columns [][]float64) []int {
	var down, up []measure
	for _, xs := range columns {
		if m := newMeasure(xs); m.unit > 0 && len(down) < mostColumns {
			down = append(down, m)
			m.xs = slices.Clone(xs)
			slices.Reverse(m.xs)
			up = append(up, m)
		}
	}
	if down == nil {
		return nil
	}
	best := likeliest(down)
	if above := likeliest(up); above.odds > best.odds {
		best = above
		for i, row := range best.rows {
			best.rows[i] = len(down[0].xs) - 1 - row
		}
	}
	if best.odds < math.Log(reportedOdds) {
		return nil
	}
	return slices.Sorted(slices.Values(best.rows))
}

// reading is one choice of totals among the rows so far.
type reading struct {
	rows         []int
	odds         float64 // as a logarithm
	block, whole tally   // of the other rows: since the last total, and from the start
	footer       bool    // the last of the rows holds the means of all before it
}

type tally struct {
	sums [mostColumns]float64
	rows float64
}

// likeliest returns the best reading in which each total comes after its rows.
func likeliest(columns []measure) reading {
	readings, n := []reading{{}}, len(columns[0].xs)
	for row := range n {
		known := len(readings)
		for _, r := range readings[:known] {
			if gain := r.gain(columns, row); !math.IsInf(gain, -1) {
				footer := row >= n-mostFooter && r.whole.rows > mostFooter && r.whole.evidence(columns, row, true) > 0
				readings = append(readings, reading{rows: append(slices.Clip(r.rows), row), odds: r.odds + gain, whole: r.whole, footer: footer})
			}
		}
		for i := range known {
			readings[i].block.add(columns, row)
			readings[i].whole.add(columns, row)
		}
		if len(readings) > known {
			slices.SortFunc(readings[1:], func(a, b reading) int { return cmp.Or(cmp.Compare(b.odds, a.odds), len(b.rows)-len(a.rows)) })
			readings = readings[:min(len(readings), 1+mostReadings)]
		}
	}
	best := readings[min(1, len(readings)-1)]
	for best.footer && !slices.Contains(best.rows, n-1) {
		best.rows = append(best.rows, slices.Max(best.rows)+1)
	}
	return best
}

// gain returns what it adds to the odds of a reading to take the next row for a total, or -Inf.
func (r *reading) gain(columns []measure, row int) float64 {
	gain := math.Inf(-1)
	switch m := r.block.rows; {
	case row == 0: // the grand total may stand above subtotals that follow their rows
		return -math.Log(reportedOdds)
	case m == 1 && r.rows != nil && !slices.ContainsFunc(columns, func(c measure) bool { return c.xs[row] != c.xs[row-1] }):
		gain = 0 // it may be the total of a group of one, but rows also just repeat
	case m > 1: // a total is as likely after 2, 3, 4... rows as 1/6, 1/12, 1/20...
		gain = r.block.evidence(columns, row, false) - math.Log(m*(m+1))
	}
	if row >= len(columns[0].xs)-mostFooter && r.whole.rows > 1 { // it is expected at the end
		gain = max(gain, r.whole.evidence(columns, row, false), r.whole.evidence(columns, row, true))
	}
	return gain
}

func (t *tally) add(columns []measure, row int) {
	t.rows++
	for j := range columns {
		if x := columns[j].xs[row]; !math.IsNaN(x) {
			t.sums[j] += x
		}
	}
}

// evidence returns the log odds that a row holds these sums, or their means. It is -Inf if no cell does.
func (t *tally) evidence(columns []measure, row int, means bool) float64 {
	const shown = 1e-3 // a total has four digits or more
	odds, agrees, slack := 1.0, false, math.Sqrt(t.rows)
	for j := range columns {
		x, want := columns[j].xs[row], t.sums[j]
		if means {
			want, slack = want/t.rows, 1
		}
		switch off := math.Abs(x - want); {
		case math.IsNaN(x) || x == 0 && off == 0 || columns[j].sorted && row < len(columns[j].xs)-1:
		case off <= shown*math.Abs(x)+slack*columns[j].unit: // the cells may have been rounded since
			odds, agrees = odds*max(otherCellShare, 1/columns[j].chance(x, off)), true
		case means && row < len(columns[j].xs)-2: // the centre point of a design holds the means of all but the outcome
			return math.Inf(-1)
		default:
			odds *= otherCellShare
		}
	}
	if !agrees {
		return math.Inf(-1)
	}
	return math.Log(odds)
}

// measure is a column, with a sample of its numbers and the step between the values that it can take.
type measure struct {
	xs, sample []float64
	unit       float64 // 0 if the column does not vary
	sorted     bool    // it never falls, or never rises, so that only an end can be a total
}

func newMeasure(xs []float64) measure {
	m := measure{xs: xs, sorted: slices.IsSorted(xs) || slices.IsSortedFunc(xs, func(a, b float64) int { return cmp.Compare(b, a) })}
	for i := 0; i < len(xs); i += 1 + len(xs)/mostSampled {
		if !math.IsNaN(xs[i]) && !math.IsInf(xs[i], 0) {
			m.sample = append(m.sample, xs[i])
		}
	}
	if len(m.sample) < 3 || slices.Min(m.sample) == slices.Max(m.sample) {
		return m
	}
	const digits = 12
	last, common := math.Pow10(int(math.Log10(max(slices.Max(m.sample), -slices.Min(m.sample))))-digits), new(big.Int)
	for _, x := range m.sample {
		common.GCD(nil, nil, common, big.NewInt(int64(math.Round(x/last))))
	}
	m.unit = float64(common.Int64()) * last
	return m
}

// chance returns how probable it is that an observation lies as near to x as off: the share of the others
// that equal x, and what a heavy-tailed curve through them gives.
func (m *measure) chance(x, off float64) float64 {
	const inexact = 10 // a near miss says much less than a hit
	others := slices.DeleteFunc(slices.Clone(m.sample), func(y float64) bool { return y == x })
	mean, sd := stat.PopMeanStdDev(others, nil)
	curve := distuv.StudentsT{Mu: mean, Sigma: max(sd, m.unit), Nu: 3}
	return float64(max(len(m.sample)-len(others)-1, 0))/float64(len(m.sample)) + max(m.unit, inexact*off)*curve.Prob(x)
}

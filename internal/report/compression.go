package report

import (
	"cmp"
	"html/template"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	// maxMarks bounds the bars or points in one plot; more would not be told apart.
	maxMarks = 300
	// smallestKL is the KL up to which there is only rounding error, drawn as zero.
	smallestKL = 1e-12
)

// weighting describes the weights that are positive.
type weighting struct {
	Count                    int
	Total, Largest, Smallest float64
	LargestPercent           float64
	Plot                     template.HTML
}

// weigh returns nil if no weight is positive.
func weigh(weights []float64) *weighting {
	sorted := slices.DeleteFunc(slices.Clone(weights), func(w float64) bool { return w <= 0 || !usable(w) })
	if len(sorted) == 0 {
		return nil
	}
	slices.Sort(sorted)
	slices.Reverse(sorted)
	ranks := make(plotter.XYs, len(sorted))
	for i, w := range sorted {
		ranks[i] = plotter.XY{X: float64(i + 1), Y: w}
	}
	ranks = thin(ranks, maxMarks)
	var ends plotter.XYs
	for _, top := range ranks {
		ends = append(ends, plotter.XY{X: top.X}, top)
	}

	chart := newChart(countSpan(len(sorted)), span{0, span{0, sorted[0]}.padded().hi})
	chart.X.Tick.Marker = roundTicks{whole: true}
	chart.X.Label.Text, chart.Y.Label.Text = "rank, heaviest first", "weight"
	chart.Add(bars(ends, draw.LineStyle{Color: blue, Width: barWidth(largeSize, len(ranks), 28)}))
	total := floats.Sum(sorted)
	return &weighting{
		Count: len(sorted), Total: total, Largest: sorted[0], Smallest: sorted[len(sorted)-1],
		LargestPercent: 100 * sorted[0] / total,
		Plot:           render(chart, largeSize),
	}
}

// countSpan is an axis for bars at 1 to n.
func countSpan(n int) span { return span{0.4, float64(n) + 0.6} }

// barWidth fits n bars across a plot. They get gaps only if those would be wide enough to see.
func barWidth(size vg.Point, n int, widest vg.Length) vg.Length {
	pitch := size.X / vg.Length(n)
	if pitch < 4 {
		return pitch
	}
	return min(0.65*pitch, widest)
}

// curvePlot draws KL against size on a logarithmic axis, with zeros along its foot. It is empty
// if there is no point to draw.
func curvePlot(curve []CurvePoint, maxKL float64) template.HTML {
	curve = slices.DeleteFunc(slices.Clone(curve), func(c CurvePoint) bool { return !usable(c.KL) })
	if len(curve) == 0 {
		return ""
	}
	slices.SortStableFunc(curve, func(a, b CurvePoint) int { return cmp.Compare(a.Size, b.Size) })
	hasLimit := maxKL > smallestKL && usable(maxKL)
	y := decades(append([]CurvePoint{{KL: maxKL}}, curve...))
	var xys plotter.XYs
	zeros := false
	for _, c := range thin(curve, maxMarks) {
		point := plotter.XY{X: float64(c.Size), Y: math.Log10(c.KL)}
		if c.KL <= smallestKL {
			point.Y, zeros = y.lo, true
		}
		xys = append(xys, point)
	}

	x := span{0, max(xys[len(xys)-1].X, 1) * 1.03}
	chart := newChart(x, y)
	chart.X.Label.Text, chart.Y.Label.Text = "number kept", "KL"
	chart.X.Tick.Marker = roundTicks{whole: true}
	chart.Y.Tick.Marker = decadeTicks(y, zeros)
	if hasLimit {
		limit := math.Log10(maxKL)
		chart.Add(line(plotter.XYs{{X: x.lo, Y: limit}, {X: x.hi, Y: limit}}, draw.LineStyle{Color: ink, Width: 1, Dashes: pens[1].Dashes}))
	}
	chart.Add(line(xys, pens[0]), dots(xys, dotRadius(len(xys)), blue))
	return render(chart, largeSize)
}

// decades returns a span of log10(KL), between whole numbers, with room below every point.
func decades(curve []CurvePoint) span {
	y := emptySpan()
	for _, c := range curve {
		if c.KL > smallestKL && usable(c.KL) {
			y = y.with(math.Log10(c.KL), math.Log10(c.KL))
		}
	}
	if y.empty() {
		y = span{}
	}
	return span{math.Floor(y.lo - 0.5), math.Ceil(y.hi + 0.2)}
}

// decadeTicks labels powers of ten from the foot of y upwards; the foot as 0 if zeros lie there.
func decadeTicks(y span, zeros bool) plot.ConstantTicks {
	var ticks plot.ConstantTicks
	for v := y.lo; v <= y.hi; v += math.Ceil((y.hi - y.lo) / 6) {
		ticks = append(ticks, plot.Tick{Value: v, Label: formatNumber(math.Pow10(int(v)))})
	}
	if zeros {
		ticks[0].Label = "0"
	}
	return ticks
}

// dotRadius shrinks the dots along a line of n as they crowd.
func dotRadius(n int) vg.Length { return min(max(80/vg.Length(n), 0.7), 2.6) }

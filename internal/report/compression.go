package report

import (
	"html/template"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/stanwvo/stanwvo/internal/report/chart"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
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

// weigh returns nil if no weight is positive. It plots them unless they are all the same.
func weigh(weights []float64) *weighting {
	sorted := slices.DeleteFunc(slices.Clone(weights), func(w float64) bool { return w <= 0 || !chart.Usable(w) })
	if len(sorted) == 0 {
		return nil
	}
	slices.Sort(sorted)
	slices.Reverse(sorted)
	total := floats.Sum(sorted)
	w := &weighting{Count: len(sorted), Total: total, Largest: sorted[0], Smallest: sorted[len(sorted)-1], LargestPercent: 100 * sorted[0] / total}
	if w.Largest > w.Smallest {
		w.Plot = weightPlot(sorted)
	}
	return w
}

func weightPlot(sorted []float64) template.HTML {
	ranks := make(plotter.XYs, len(sorted))
	for i, w := range sorted {
		ranks[i] = plotter.XY{X: float64(i + 1), Y: w}
	}
	ranks = chart.Thin(ranks, maxMarks)
	ends := slicex.FlatMap(ranks, func(peak plotter.XY) []plotter.XY { return []plotter.XY{{X: peak.X}, peak} })

	plt := chart.New(chart.CountSpan(len(sorted)), chart.Span{Hi: chart.Span{Hi: sorted[0]}.Padded().Hi})
	plt.X.Tick.Marker = chart.RoundTicks{Whole: true}
	plt.X.Label.Text, plt.Y.Label.Text = "rank, heaviest first", "weight"
	plt.Add(chart.Bars(ends, draw.LineStyle{Color: chart.Blue, Width: chart.BarWidth(chart.Large, len(ranks), 28)}))
	return chart.Render(plt, chart.Large)
}

// curvePlot draws KL against size, which ascends, on a logarithmic axis, with zeros along its foot. It is empty
// if there are fewer than two points to draw.
func curvePlot(curve plotter.XYs, maxKL float64) template.HTML {
	curve = slices.DeleteFunc(slices.Clone(curve), func(c plotter.XY) bool { return !chart.Usable(c.Y) })
	if len(curve) < 2 {
		return ""
	}
	hasLimit := maxKL > smallestKL && chart.Usable(maxKL)
	y := decades(append(plotter.XYs{{Y: maxKL}}, curve...))
	var xys plotter.XYs
	zeros := false
	for _, c := range chart.Thin(curve, maxMarks) {
		point := plotter.XY{X: c.X, Y: math.Log10(c.Y)}
		if c.Y <= smallestKL {
			point.Y, zeros = y.Lo, true
		}
		xys = append(xys, point)
	}

	x := chart.Span{Hi: max(xys[len(xys)-1].X, 1) * 1.03}
	plt := chart.New(x, y)
	plt.X.Label.Text, plt.Y.Label.Text = "number kept", "KL"
	plt.X.Tick.Marker = chart.RoundTicks{Whole: true}
	ticks := chart.DecadeTicks(y)
	if zeros {
		ticks[0].Label = "0"
	}
	plt.Y.Tick.Marker = ticks
	if hasLimit {
		limit := math.Log10(maxKL)
		plt.Add(chart.Line(plotter.XYs{{X: x.Lo, Y: limit}, {X: x.Hi, Y: limit}}, draw.LineStyle{Color: chart.Ink, Width: 1, Dashes: chart.Pens[1].Dashes}))
	}
	plt.Add(chart.Line(xys, chart.Pens[0]), chart.Dots(xys, dotRadius(len(xys)), chart.Blue))
	return chart.Render(plt, chart.Large)
}

// decades returns a span of log10(KL), between whole numbers, with room below every point.
func decades(curve plotter.XYs) chart.Span {
	y := chart.EmptySpan()
	for _, c := range curve {
		if c.Y > smallestKL && chart.Usable(c.Y) {
			y = y.With(math.Log10(c.Y), math.Log10(c.Y))
		}
	}
	if y.Empty() {
		y = chart.Span{}
	}
	return chart.Span{Lo: math.Floor(y.Lo - 0.5), Hi: math.Ceil(y.Hi + 0.2)}
}

// dotRadius shrinks the dots along a line of n as they crowd.
func dotRadius(n int) vg.Length { return min(max(80/vg.Length(n), 0.7), 2.6) }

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
	sorted := slicex.Filter(weights, func(w float64) bool { return w > 0 && chart.Usable(w) })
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

// numbered places some values at 1, 2 and so on.
func numbered(values []float64) plotter.XYs {
	return slicex.Map(slicex.Indices(len(values)), func(i int) plotter.XY { return plotter.XY{X: float64(i + 1), Y: values[i]} })
}

func weightPlot(sorted []float64) template.HTML {
	ranks := chart.Thin(numbered(sorted), maxMarks)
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
	curve = slicex.Filter(curve, func(c plotter.XY) bool { return chart.Usable(c.Y) })
	if len(curve) < 2 {
		return ""
	}
	positive := func(c plotter.XY) bool { return c.Y > smallestKL && chart.Usable(c.Y) }
	x, y := chart.Span{Hi: max(curve[len(curve)-1].X, 1) * 1.03}, chart.Span{Lo: -1, Hi: 1}
	limit := plotter.XYs{{X: x.Lo, Y: maxKL}, {X: x.Hi, Y: maxKL}}
	if shown := slicex.Filter(slices.Concat(curve, limit), positive); len(shown) > 0 { // whole decades, with room below every point
		_, _, least, most := plotter.XYRange(plotter.XYs(shown))
		y = chart.Span{Lo: math.Floor(math.Log10(least) - 0.5), Hi: math.Ceil(math.Log10(most) + 0.2)}
	}
	onLogScale := func(c plotter.XY) plotter.XY {
		if !positive(c) {
			return plotter.XY{X: c.X, Y: y.Lo}
		}
		return plotter.XY{X: c.X, Y: math.Log10(c.Y)}
	}
	plt, ticks := chart.New(x, y), chart.DecadeTicks(y)
	if slicex.Count(curve, positive) < len(curve) {
		ticks[0].Label = "0"
	}
	plt.X.Label.Text, plt.Y.Label.Text = "number kept", "KL"
	plt.X.Tick.Marker, plt.Y.Tick.Marker = chart.RoundTicks{Whole: true}, ticks
	if positive(limit[0]) {
		plt.Add(chart.Line(slicex.Map(limit, onLogScale), draw.LineStyle{Color: chart.Ink, Width: 1, Dashes: chart.Pens[1].Dashes}))
	}
	xys := slicex.Map(chart.Thin(curve, maxMarks), onLogScale)
	plt.Add(chart.Line(xys, chart.Pens[0]), chart.Dots(xys, dotRadius(len(xys)), chart.Blue))
	return chart.Render(plt, chart.Large)
}

// dotRadius shrinks the dots along a line of n as they crowd.
func dotRadius(n int) vg.Length { return min(max(80/vg.Length(n), 0.7), 2.6) }

package main

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/report/chart"
)

// panel is the size of each plot in a figure.
var panel = vg.Point{X: 230, Y: 160}

// series is a labelled posterior. Its place in a list decides its pen.
type series struct {
	label string
	posterior
}

func (l *lab) figure(name string, columns int, plots ...*plot.Plot) error {
	return l.write(name+".svg", chart.Figure(panel, columns, plots...))
}

func titled(p *plot.Plot, title, x, y string) *plot.Plot {
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, x, y
	return p
}

// legend is a panel that names the pens, in order.
func legend(labels ...string) *plot.Plot {
	p := chart.New(chart.Span{Hi: 1}, chart.Span{Hi: 1})
	p.HideAxes()
	p.Legend.Top, p.Legend.Left, p.Legend.Padding = true, true, 5
	p.Legend.XOffs, p.Legend.YOffs = 10, -30
	for i, label := range labels {
		p.Legend.Add(label, &plotter.Line{LineStyle: chart.Pens[i]})
	}
	return p
}

// densities returns a panel for each name, and then the legend.
func densities(names []string, all ...series) (plots []*plot.Plot, err error) {
	for _, name := range names {
		var samples [][]float64
		for _, s := range all {
			sample := s.column(name)
			if len(sample) == 0 {
				return nil, fmt.Errorf("%s has no draws of %s", s.label, name)
			}
			samples = append(samples, sample)
		}
		plots = append(plots, titled(chart.Densities(samples...), draws.Bracketed(name), "", ""))
	}
	var labels []string
	for _, s := range all {
		labels = append(labels, s.label)
	}
	return append(plots, legend(labels...)), nil
}

// weightBars draws a bar for each virtual observation, in order.
func (b *formed) weightBars(m method) *plot.Plot {
	unit, weights := b.weights()
	var ends plotter.XYs
	for i, w := range weights {
		ends = append(ends, plotter.XY{X: float64(i + 1)}, plotter.XY{X: float64(i + 1), Y: w})
	}
	p := chart.New(chart.CountSpan(len(weights)), chart.Span{Hi: 1.05 * floats.Max(weights)})
	p.X.Tick.Marker = chart.RoundTicks{Whole: true}
	p.Add(chart.Bars(ends, draw.LineStyle{Color: chart.Blue, Width: chart.BarWidth(panel, len(weights), 14) * 0.8}))
	return titled(p, m.label(), unit, "weight")
}

// curves joins each list of points, with a pen of its own. The vertical axis is logarithmic.
func curves(all ...plotter.XYs) *plot.Plot {
	_, right, bottom, top := plotter.XYRange(slices.Concat(all...))
	const least = 1e-12
	y := chart.Span{Lo: math.Floor(math.Log10(max(bottom, least))), Hi: math.Floor(math.Log10(max(top, least))) + 1}
	p := chart.New(chart.Span{Hi: 1.03 * right}, y)
	p.X.Tick.Marker, p.Y.Tick.Marker = chart.RoundTicks{Whole: true}, chart.DecadeTicks(y)
	for i, xys := range all {
		logs := slices.Clone(xys)
		for j := range logs {
			logs[j].Y = math.Log10(max(logs[j].Y, least))
		}
		p.Add(chart.Line(logs, chart.Pens[i]), chart.Dots(logs, 2, chart.Pens[i].Color))
	}
	return p
}

// againstTruth draws some estimates over their true values, with a pen for each list, and the line on
// which they should lie. Both axes are logarithmic.
func againstTruth(all ...plotter.XYs) *plot.Plot {
	decades := chart.Span{Lo: -8, Hi: 3}
	p := chart.New(decades, decades)
	p.X.Tick.Marker, p.Y.Tick.Marker = chart.DecadeTicks(decades), chart.DecadeTicks(decades)
	p.Add(chart.Line(plotter.XYs{{X: decades.Lo, Y: decades.Lo}, {X: decades.Hi, Y: decades.Hi}}, draw.LineStyle{Color: chart.Ink, Width: 0.6}))
	place := func(x float64) float64 { return min(max(math.Log10(x), decades.Lo), decades.Hi) }
	for i, xys := range all {
		var logs plotter.XYs
		for _, xy := range xys {
			logs = append(logs, plotter.XY{X: place(xy.X), Y: place(xy.Y)})
		}
		p.Add(chart.Dots(logs, 2.5, chart.Pens[i].Color))
	}
	return p
}

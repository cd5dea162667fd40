package report

import (
	"html/template"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/stanwvo/stanwvo/internal/report/chart"
)

const (
	// fewestPoints make a track worth plotting. Two say no more than the section on the latest change.
	fewestPoints = 3
	// mostBars is the longest history in which each step gets a bar and a dot. A longer one gets a band.
	mostBars = 40
	// trackPoints is about the most that are drawn of a track: one for every two units of the plot's width.
	trackPoints = 120
)

// stepRow is a line of the history's table.
type stepRow struct {
	Entry
	Skipped int // steps before it that the table leaves out
}

func stepRows(steps []Entry) (rows []stepRow) {
	next := 1
	for _, step := range steps {
		rows, next = append(rows, stepRow{step, step.Number - next}), step.Number+1
	}
	return rows
}

// trackPlot is the plot of one scalar across the steps.
type trackPlot struct {
	Name string
	Plot template.HTML
}

// trackPlots plots the tracks that are long enough.
func trackPlots(h History) (plots []trackPlot) {
	for _, track := range h.Tracks {
		var points []runPoint
		for run, all := range track.Runs {
			for _, p := range all {
				if chart.Usable(p.Mean) && chart.Usable(p.SD) && p.SD >= 0 {
					points = append(points, runPoint{p, run})
				}
			}
		}
		if len(points) >= fewestPoints {
			plots = append(plots, trackPlot{track.Name, drawTrack(chart.Thin(points, trackPoints), h.Length)})
		}
	}
	return plots
}

type runPoint struct {
	TrackPoint
	run int
}

// drawTrack draws the mean, with two standard deviations either side. It joins only the points of one run.
func drawTrack(points []runPoint, steps int) template.HTML {
	var means, lows, highs, ends, dots plotter.XYs
	y := chart.EmptySpan()
	for _, p := range points {
		x, lo, hi := float64(p.Step), p.Mean-2*p.SD, p.Mean+2*p.SD
		means, lows, highs = append(means, plotter.XY{X: x, Y: p.Mean}), append(lows, plotter.XY{X: x, Y: lo}), append(highs, plotter.XY{X: x, Y: hi})
		y = y.With(lo, hi)
	}
	plt, pale := chart.New(chart.CountSpan(steps), y.Padded()), chart.Faded(chart.Blue, 0.25)
	plt.X.Tick.Marker = chart.RoundTicks{Whole: true}
	for to := 0; to < len(points); {
		from := to
		for to < len(points) && points[to].run == points[from].run {
			to++
		}
		if steps > mostBars && to-from > 1 {
			plt.Add(chart.Band(lows[from:to], highs[from:to], pale))
		} else {
			for i := from; i < to; i++ {
				ends, dots = append(ends, lows[i], highs[i]), append(dots, means[i])
			}
		}
		if to-from > 1 {
			plt.Add(chart.Line(means[from:to], chart.Pens[0]))
		}
	}
	if dots != nil {
		plt.Add(chart.Bars(ends, draw.LineStyle{Color: pale, Width: chart.BarWidth(chart.Small, min(steps, trackPoints), 7)}), chart.Dots(dots, dotRadius(steps), chart.Blue))
	}
	return chart.Render(plt, chart.Small)
}

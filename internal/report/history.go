package report

import (
	"html/template"
	"slices"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/stanwvo/stanwvo/internal/report/chart"
)

const maxTracks = 6

// track is the plot of one parameter across the steps.
type track struct {
	Name string
	Plot template.HTML
}

// tracks follows the worst parameters among those that two or more steps have.
func tracks(steps []Step, ranked []*Parameter) []track {
	if len(steps) < 2 {
		return nil
	}
	appearances := map[string]int{}
	for _, step := range steps {
		for _, e := range step.Posterior {
			if e.usable() {
				appearances[e.Name]++
			}
		}
	}
	var names []string
	for _, p := range ranked {
		names = append(names, p.Name)
	}
	for _, e := range steps[len(steps)-1].Posterior {
		names = append(names, e.Name)
	}
	var shown []track
	for _, name := range names {
		if appearances[name] >= 2 && len(shown) < maxTracks {
			shown = append(shown, track{name, trackPlot(steps, name)})
			delete(appearances, name)
		}
	}
	return shown
}

func (e Estimate) usable() bool { return chart.Usable(e.Mean) && chart.Usable(e.SD) && e.SD >= 0 }

// trackPlot draws the mean, with two standard deviations either side, at each step that has it.
func trackPlot(steps []Step, name string) template.HTML {
	var means, ends plotter.XYs
	y := chart.EmptySpan()
	for i, step := range steps {
		at := slices.IndexFunc(step.Posterior, func(e Estimate) bool { return e.Name == name && e.usable() })
		if at < 0 {
			continue
		}
		e, x := step.Posterior[at], float64(i+1)
		lo, hi := e.Mean-2*e.SD, e.Mean+2*e.SD
		means = append(means, plotter.XY{X: x, Y: e.Mean})
		ends = append(ends, plotter.XY{X: x, Y: lo}, plotter.XY{X: x, Y: hi})
		y = y.With(lo, hi)
	}
	plt := chart.New(chart.CountSpan(len(steps)), y.Padded())
	plt.X.Tick.Marker = chart.RoundTicks{Whole: true}
	plt.Add(
		chart.Bars(ends, draw.LineStyle{Color: chart.Faded(chart.Blue, 0.25), Width: chart.BarWidth(chart.Small, len(steps), 7)}),
		chart.Line(means, chart.Pens[0]),
	)
	if len(steps) <= 60 {
		plt.Add(chart.Dots(means, dotRadius(len(steps)), chart.Blue))
	}
	return chart.Render(plt, chart.Small)
}

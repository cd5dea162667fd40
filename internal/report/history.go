package report

import (
	"fmt"
	"html/template"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/report/chart"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

const (
	// historyLines of the table hold a year of monthly batches, with room to spare.
	historyLines = 15
	// namedBatches is the most files that are listed under the heading.
	namedBatches = 4
	// fewestPoints make a track worth plotting. Two say no more than the section on the latest change.
	fewestPoints = 3
	// mostBars is the longest history in which each step gets a bar and a dot. A longer one gets a band.
	mostBars = 40
	// trackPoints is about the most that are drawn of a track: one for every two units of the plot's width.
	trackPoints = 120
)

// describeData says how much the belief has absorbed, and from which files.
func describeData(m *belief.Manifest) string {
	var names []string
	batches, merged, discounted := 0, fits(m), false
	for _, step := range m.History {
		discounted = discounted || step.Discount != 0
		if step.Merges() || step.Rows == 0 {
			continue
		}
		batches++
		if step.From != nil {
			names = append(names, step.Sources())
		}
	}
	text := belief.Count(m.Absorbed(), m.RealUnit())
	if all := belief.Count(batches, "batch"); batches > 1 && all != text {
		text += " in " + all
	}
	switch unnamed := batches - len(names); {
	case names == nil:
	case len(names) > namedBatches && unnamed == 0 && merged == 1:
		text += fmt.Sprintf(", from %s to %s", names[0], names[len(names)-1])
	case len(names) > namedBatches || unnamed > 0:
		names = names[max(0, len(names)-namedBatches+1):]
		text += ", from " + enumerate(append(names, belief.Count(batches-len(names), "other")))
	default:
		text += ", from " + enumerate(names)
	}
	text += "."
	if merged > 1 {
		text += fmt.Sprintf(" It merges %d separate fits.", merged)
	}
	if discounted {
		text += " Older data have been discounted, and count for less."
	}
	return text
}

// fits counts the separate fits that the belief goes back to.
func fits(m *belief.Manifest) int {
	return slicex.Count(m.History, func(step belief.Step) bool { return !step.Adds() && !step.Merges() })
}

// stepRow is a line of the history's table.
type stepRow struct {
	belief.Step
	Number  int     // from 1
	Skipped int     // steps before it that the table leaves out
	Loss    float64 // the KL from a full refit
	Remark  string
}

// stepRows returns the notable steps, oldest first.
func stepRows(history []belief.Step) (rows []stepRow) {
	next := 0
	for _, i := range belief.AbridgeHistory(history, historyLines) {
		step := history[i]
		row := stepRow{Step: step, Number: i + 1, Skipped: i - next, Loss: float64(step.Total), Remark: strings.Join(step.Remarks(), "; ")}
		if step.Total == 0 && step.KL != 0 { // format 1 did not know it
			row.Loss = math.NaN()
		}
		rows, next = append(rows, row), i+1
	}
	return rows
}

// trackPlot is the plot of one scalar across the steps.
type trackPlot struct {
	Name string
	Plot template.HTML
}

// trackPlots follows the estimates that the latest step has recorded, where they go back far enough.
func trackPlots(history []belief.Step) (plots []trackPlot) {
	for _, e := range history[len(history)-1].Leading {
		if points := track(history, e); len(points) >= fewestPoints {
			plots = append(plots, trackPlot{belief.Shown(e.Name, e.Label), drawTrack(chart.Thin(points, trackPoints), len(history))})
		}
	}
	return plots
}

// trackPoint is an estimate after a step.
type trackPoint struct {
	step     int
	run      int // counts stretches of steps of which each builds on the one before
	mean, sd float64
}

// track follows an estimate through the history. A group goes by its label, since its number may have
// been another before a merge.
func track(history []belief.Step, latest belief.Estimate) (points []trackPoint) {
	same := func(e belief.Estimate) bool {
		return e.Label == latest.Label && (e.Label != "" || e.Name == latest.Name)
	}
	run := 0
	for i, step := range history {
		if !step.Adds() {
			run++
		}
		at := slices.IndexFunc(step.Leading, same)
		if at < 0 {
			continue
		}
		p := trackPoint{i + 1, run, float64(step.Leading[at].Mean), float64(step.Leading[at].SD)}
		if chart.Usable(p.mean) && chart.Usable(p.sd) && p.sd >= 0 {
			points = append(points, p)
		}
	}
	return points
}

// drawTrack draws the mean, with two standard deviations either side. It joins only the points of one run.
func drawTrack(points []trackPoint, steps int) template.HTML {
	var means, lows, highs, ends, dots plotter.XYs
	y := chart.EmptySpan()
	for _, p := range points {
		x, lo, hi := float64(p.step), p.mean-2*p.sd, p.mean+2*p.sd
		means, lows, highs = append(means, plotter.XY{X: x, Y: p.mean}), append(lows, plotter.XY{X: x, Y: lo}), append(highs, plotter.XY{X: x, Y: hi})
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

package report

import (
	"cmp"
	"html/template"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot/plotter"

	"github.com/stanwvo/stanwvo/internal/report/chart"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

const (
	maxPairs = 6
	// maxPaired bounds the worst parameters among which pairs are sought.
	maxPaired = 30
	// screeningDraws is enough to tell which pairs are the most correlated.
	screeningDraws = 500
	// fewestDraws is the least that makes a cloud.
	fewestDraws = 10
	// dotsPerCloud keeps a plot legible and small.
	dotsPerCloud = 160
)

// pair is the plot of two parameters together.
type pair struct {
	X, Y                    *parameter
	Original, Reconstructed float64 // correlations
	Plot                    template.HTML
}

// pairs plots the two worst parameters, and then the most correlated pairs among the worst
// and one element of each other variable.
func pairs(ranked []*parameter) []pair {
	n := min(len(ranked), maxPaired)
	varying := slicex.Filter(slices.Concat(ranked[:n], otherVariables(ranked, n)), func(p *parameter) bool {
		_, sd := chart.MeanSD(p.Original)
		return sd > 0 && len(p.Original) >= fewestDraws
	})
	var all []pair
	for i, x := range varying {
		for _, y := range varying[i+1:] {
			sketch := newCloud(chart.Thin(x.Original, screeningDraws), chart.Thin(y.Original, screeningDraws))
			all = append(all, pair{X: x, Y: y, Original: sketch.correlation()})
		}
	}
	if len(all) == 0 {
		return nil
	}
	slices.SortStableFunc(all[1:], func(a, b pair) int {
		return cmp.Compare(math.Abs(b.Original), math.Abs(a.Original))
	})
	shown := all[:min(len(all), maxPairs)]
	for i := range shown {
		shown[i].draw()
	}
	return shown
}

// draw fills in the plot and the correlations.
func (p *pair) draw() {
	clouds := []cloud{newCloud(p.X.Original, p.Y.Original), newCloud(p.X.Reconstructed, p.Y.Reconstructed)}
	p.Original, p.Reconstructed = clouds[0].correlation(), clouds[1].correlation()

	_, x := chart.SortSamples(clouds[0].x(), clouds[1].x())
	_, y := chart.SortSamples(clouds[0].y(), clouds[1].y())
	if x.Empty() {
		return
	}
	x, y = x.Padded(), y.Padded()
	plt := chart.New(x, y)
	for i, c := range clouds {
		clouds[i] = slicex.Filter(c, func(p plotter.XY) bool { return x.Holds(p.X) && y.Holds(p.Y) })
		plt.Add(chart.Dots(chart.Thin(clouds[i], dotsPerCloud), 1.5, chart.Faded(chart.Pens[i].Color, 0.4)))
	}
	for i, c := range clouds {
		plt.Add(chart.Line(c.ellipse(), chart.Pens[i]))
	}
	p.Plot = chart.Render(plt, chart.Square)
}

// cloud holds the draws at which two parameters are both usable.
type cloud []plotter.XY

func newCloud(x, y []float64) (c cloud) {
	for i := range min(len(x), len(y)) {
		if chart.Usable(x[i]) && chart.Usable(y[i]) {
			c = append(c, plotter.XY{X: x[i], Y: y[i]})
		}
	}
	return c
}

func (c cloud) x() []float64 { return slicex.Map(c, func(p plotter.XY) float64 { return p.X }) }
func (c cloud) y() []float64 { return slicex.Map(c, func(p plotter.XY) float64 { return p.Y }) }

// correlation is NaN if either parameter is constant.
func (c cloud) correlation() float64 { return stat.Correlation(c.x(), c.y(), nil) }

// ellipse returns the points two standard deviations from the mean, by Mahalanobis distance, or
// nil if there are none.
func (c cloud) ellipse() plotter.XYs {
	r := c.correlation()
	if !chart.Usable(r) {
		return nil
	}
	meanX, sdX := chart.MeanSD(c.x())
	meanY, sdY := chart.MeanSD(c.y())
	lag := math.Acos(min(max(r, -1), 1))
	xys := make(plotter.XYs, 61)
	for i := range xys {
		angle := 2 * math.Pi * float64(i) / float64(len(xys)-1)
		xys[i] = plotter.XY{X: meanX + 2*sdX*math.Cos(angle), Y: meanY + 2*sdY*math.Cos(angle-lag)}
	}
	return xys
}

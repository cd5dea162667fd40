package report

import (
	"cmp"
	"html/template"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot/plotter"

	"github.com/stanwvo/stanwvo/internal/report/chart"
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
	var varying []*parameter
	n := min(len(ranked), maxPaired)
	for _, p := range slices.Concat(ranked[:n], otherVariables(ranked, n)) {
		if _, sd := chart.MeanSD(p.Original); sd > 0 && len(p.Original) >= fewestDraws {
			varying = append(varying, p)
		}
	}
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

	const enough = 2000 // draws, to set the range of an axis
	_, x := chart.SortSamples(chart.Thin(clouds[0].x, enough), chart.Thin(clouds[1].x, enough))
	_, y := chart.SortSamples(chart.Thin(clouds[0].y, enough), chart.Thin(clouds[1].y, enough))
	if x.Empty() {
		return
	}
	x, y = x.Padded(), y.Padded()
	plt := chart.New(x, y)
	for i, c := range clouds {
		clouds[i] = c.within(x, y)
		plt.Add(chart.Dots(chart.Thin(clouds[i].points(), dotsPerCloud), 1.5, chart.Faded(chart.Pens[i].Color, 0.4)))
	}
	for i, c := range clouds {
		plt.Add(chart.Line(c.ellipse(), chart.Pens[i]))
	}
	p.Plot = chart.Render(plt, chart.Square)
}

// cloud holds the draws at which two parameters are both usable.
type cloud struct{ x, y []float64 }

func newCloud(x, y []float64) cloud {
	return cloud{x, y}.filter(func(x, y float64) bool { return chart.Usable(x) && chart.Usable(y) })
}

func (c cloud) within(xs, ys chart.Span) cloud {
	return c.filter(func(x, y float64) bool { return xs.Holds(x) && ys.Holds(y) })
}

func (c cloud) filter(keep func(x, y float64) bool) cloud {
	n := min(len(c.x), len(c.y))
	kept := cloud{make([]float64, 0, n), make([]float64, 0, n)}
	for i := range n {
		if keep(c.x[i], c.y[i]) {
			kept.x, kept.y = append(kept.x, c.x[i]), append(kept.y, c.y[i])
		}
	}
	return kept
}

func (c cloud) points() plotter.XYs {
	xys := make(plotter.XYs, len(c.x))
	for i := range xys {
		xys[i] = plotter.XY{X: c.x[i], Y: c.y[i]}
	}
	return xys
}

// correlation is NaN if either parameter is constant.
func (c cloud) correlation() float64 { return stat.Correlation(c.x, c.y, nil) }

// ellipse returns the points two standard deviations from the mean, by Mahalanobis distance, or
// nil if there are none.
func (c cloud) ellipse() plotter.XYs {
	r := c.correlation()
	if !chart.Usable(r) {
		return nil
	}
	meanX, sdX := chart.MeanSD(c.x)
	meanY, sdY := chart.MeanSD(c.y)
	lag := math.Acos(min(max(r, -1), 1))
	xys := make(plotter.XYs, 61)
	for i := range xys {
		angle := 2 * math.Pi * float64(i) / float64(len(xys)-1)
		xys[i] = plotter.XY{X: meanX + 2*sdX*math.Cos(angle), Y: meanY + 2*sdY*math.Cos(angle-lag)}
	}
	return xys
}

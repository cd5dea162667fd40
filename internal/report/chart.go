package report

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The colours of the data are Okabe and Ito's, which stay apart under colour blindness. The
// legend in report.css repeats the first two.
var (
	blue      = color.NRGBA{0x00, 0x72, 0xb2, 0xff}
	vermilion = color.NRGBA{0xd5, 0x5e, 0x00, 0xff}
	green     = color.NRGBA{0x00, 0x9e, 0x73, 0xff}
	purple    = color.NRGBA{0xcc, 0x79, 0xa7, 0xff}
	ink       = color.NRGBA{0x55, 0x5e, 0x68, 0xff}
	rule      = color.NRGBA{0xb4, 0xbc, 0xc4, 0xff}
)

// pens tell series apart by dashes as well as by colour: the original first, then the
// reconstruction.
var pens = []draw.LineStyle{
	{Color: blue, Width: 1.5},
	{Color: vermilion, Width: 1.8, Dashes: []vg.Length{5, 3}},
	{Color: green, Width: 1.8, Dashes: []vg.Length{2, 2}},
	{Color: purple, Width: 1.8, Dashes: []vg.Length{7, 2, 2, 2}},
}

// Sizes of plots, in the units of their text, which is 11 high. The page scales them to fit.
var (
	smallSize  = vg.Point{X: 260, Y: 140}
	squareSize = vg.Point{X: 260, Y: 210}
	largeSize  = vg.Point{X: 370, Y: 220}
)

func faded(c color.Color, opacity float64) color.Color {
	pale := color.NRGBAModel.Convert(c).(color.NRGBA)
	pale.A = uint8(255 * opacity)
	return pale
}

// span is the range of an axis.
type span struct{ lo, hi float64 }

// emptySpan returns a span that holds nothing yet.
func emptySpan() span { return span{math.Inf(1), math.Inf(-1)} }

func (s span) with(lo, hi float64) span { return span{min(s.lo, lo), max(s.hi, hi)} }
func (s span) holds(x float64) bool     { return s.lo <= x && x <= s.hi }
func (s span) empty() bool              { return s.lo > s.hi }

// padded widens s a little, or a lot if it is too narrow to draw.
func (s span) padded() span {
	size := max(math.Abs(s.lo), math.Abs(s.hi))
	pad := (s.hi - s.lo) / 20
	switch {
	case size < 1e-100:
		pad = 1
	case pad < size*1e-13:
		pad = size / 10
	}
	return span{s.lo - pad, s.hi + pad}
}

// newChart returns an empty plot in the style of the page.
func newChart(x, y span) *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = x.lo, x.hi, y.lo, y.hi
	sans := font.Font{Typeface: "Liberation", Variant: "Sans", Size: 11}
	p.Title.TextStyle.Font, p.Legend.TextStyle.Font = sans, sans
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Padding = 0
		axis.Color, axis.Tick.Color = rule, rule
		axis.Width, axis.Tick.Width, axis.Tick.Length = 0.8, 0.8, 4
		axis.Tick.Marker = roundTicks{}
		axis.Tick.Label.Font, axis.Tick.Label.Color = sans, ink
		axis.Label.TextStyle.Font, axis.Label.TextStyle.Color = sans, ink
		axis.Label.Padding = 4
	}
	return p
}

// roundTicks marks a few multiples of 1, 2 or 5 times a power of ten, and labels only the
// outer two if labels are long. Unlike gonum's ticks, it copes with a narrow range far from zero.
type roundTicks struct {
	whole bool // mark only whole numbers
}

// Ticks implements plot.Ticker.
func (r roundTicks) Ticks(lo, hi float64) []plot.Tick {
	least := (hi - lo) / 5.5
	if r.whole {
		least = max(least, 1)
	}
	step := math.Pow10(magnitude(least))
	for _, multiple := range []float64{1, 2, 5, 10} {
		if step*multiple >= least {
			step *= multiple
			break
		}
	}
	var ticks []plot.Tick
	for i := math.Ceil(lo / step); i*step <= hi; i++ {
		ticks = append(ticks, plot.Tick{Value: i * step, Label: formatTo(i*step, step)})
	}
	if len(formatTo(hi, step)) > 7 {
		for i := 1; i < len(ticks)-1; i++ {
			ticks[i].Label = ""
		}
	}
	return ticks
}

// layer draws part of a plot, given the map from data to the canvas. Drawing many marks as one
// path makes the SVG several times smaller than gonum's own plotters do.
type layer func(c draw.Canvas, at func(plotter.XY) vg.Point)

// Plot implements plot.Plotter.
func (l layer) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	tenths := func(v vg.Length) vg.Length { return vg.Length(math.Round(10*float64(v)) / 10) }
	l(c, func(xy plotter.XY) vg.Point { return vg.Point{X: tenths(x(xy.X)), Y: tenths(y(xy.Y))} })
}

func project(xys plotter.XYs, at func(plotter.XY) vg.Point) []vg.Point {
	points := make([]vg.Point, len(xys))
	for i, xy := range xys {
		points[i] = at(xy)
	}
	return points
}

func line(xys plotter.XYs, pen draw.LineStyle) layer {
	return func(c draw.Canvas, at func(plotter.XY) vg.Point) {
		c.StrokeLines(pen, c.ClipLinesXY(project(xys, at))...)
	}
}

// area shades between a line, which has at least one point, and zero.
func area(xys plotter.XYs, fill color.Color) layer {
	return func(c draw.Canvas, at func(plotter.XY) vg.Point) {
		floor := plotter.XYs{{X: xys[len(xys)-1].X}, {X: xys[0].X}}
		c.FillPolygon(fill, append(project(xys, at), project(floor, at)...))
	}
}

// bars joins each even point to the next.
func bars(ends plotter.XYs, pen draw.LineStyle) layer {
	return func(c draw.Canvas, at func(plotter.XY) vg.Point) {
		var path vg.Path
		for i := 0; i+1 < len(ends); i += 2 {
			path.Move(at(ends[i]))
			path.Line(at(ends[i+1]))
		}
		c.SetLineStyle(pen)
		c.Stroke(path)
	}
}

func dots(xys plotter.XYs, radius vg.Length, fill color.Color) layer {
	return func(c draw.Canvas, at func(plotter.XY) vg.Point) {
		var path vg.Path
		for _, centre := range project(xys, at) {
			path.Move(vg.Point{X: centre.X + radius, Y: centre.Y})
			path.Arc(centre, radius, 0, 2*math.Pi)
		}
		c.SetColor(fill)
		c.Fill(path)
	}
}

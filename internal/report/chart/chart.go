// Package chart draws small, plain plots as SVG, on gonum/plot. The report and the experiments
// share its style.
package chart

import (
	"image/color"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// The colours of the data are Okabe and Ito's, which stay apart under colour blindness. The
// legend in the report's style sheet repeats the first two.
var (
	Blue      = color.NRGBA{0x00, 0x72, 0xb2, 0xff}
	vermilion = color.NRGBA{0xd5, 0x5e, 0x00, 0xff}
	green     = color.NRGBA{0x00, 0x9e, 0x73, 0xff}
	purple    = color.NRGBA{0xcc, 0x79, 0xa7, 0xff}
	Ink       = color.NRGBA{0x55, 0x5e, 0x68, 0xff}
	rule      = color.NRGBA{0xb4, 0xbc, 0xc4, 0xff}
)

// Pens tell series apart by dashes as well as by colour: the original first, then the
// reconstruction.
var Pens = []draw.LineStyle{
	{Color: Blue, Width: 1.5},
	{Color: vermilion, Width: 1.8, Dashes: []vg.Length{5, 3}},
	{Color: green, Width: 1.8, Dashes: []vg.Length{2, 2}},
	{Color: purple, Width: 1.8, Dashes: []vg.Length{7, 2, 2, 2}},
}

// Sizes of plots, in the units of their text, which is 11 high. A page scales them to fit.
var (
	Small  = vg.Point{X: 260, Y: 140}
	Square = vg.Point{X: 260, Y: 210}
	Large  = vg.Point{X: 370, Y: 220}
)

// Faded returns c with an opacity between 0 and 1.
func Faded(c color.Color, opacity float64) color.Color {
	pale := color.NRGBAModel.Convert(c).(color.NRGBA)
	pale.A = uint8(255 * opacity)
	return pale
}

// Span is the range of an axis.
type Span struct{ Lo, Hi float64 }

// EmptySpan returns a span that holds nothing yet.
func EmptySpan() Span { return Span{math.Inf(1), math.Inf(-1)} }

// With returns s widened to hold lo and hi.
func (s Span) With(lo, hi float64) Span { return Span{min(s.Lo, lo), max(s.Hi, hi)} }

// Holds reports whether x lies in s.
func (s Span) Holds(x float64) bool { return s.Lo <= x && x <= s.Hi }

// Empty reports whether s holds nothing.
func (s Span) Empty() bool { return s.Lo > s.Hi }

// Padded widens s a little, or a lot if it is too narrow to draw.
func (s Span) Padded() Span {
	size := max(math.Abs(s.Lo), math.Abs(s.Hi))
	pad := (s.Hi - s.Lo) / 20
	switch {
	case size < 1e-100:
		pad = 1
	case pad < size*1e-13:
		pad = size / 10
	}
	return Span{s.Lo - pad, s.Hi + pad}
}

// New returns an empty plot with these axes.
func New(x, y Span) *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = x.Lo, x.Hi, y.Lo, y.Hi
	sans := font.Font{Typeface: "Liberation", Variant: "Sans", Size: 11}
	p.Title.TextStyle.Font, p.Legend.TextStyle.Font = sans, sans
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Padding = 0
		axis.Color, axis.Tick.Color = rule, rule
		axis.Width, axis.Tick.Width, axis.Tick.Length = 0.8, 0.8, 4
		axis.Tick.Marker = RoundTicks{}
		axis.Tick.Label.Font, axis.Tick.Label.Color = sans, Ink
		axis.Label.TextStyle.Font, axis.Label.TextStyle.Color = sans, Ink
		axis.Label.Padding = 4
	}
	return p
}

// RoundTicks marks a few multiples of 1, 2 or 5 times a power of ten, and labels only the
// outer two if labels are long. Unlike gonum's ticks, it copes with a narrow range far from zero.
type RoundTicks struct {
	Whole bool // mark only whole numbers
}

// Ticks implements plot.Ticker.
func (r RoundTicks) Ticks(lo, hi float64) []plot.Tick {
	least := (hi - lo) / 5.5
	if r.Whole {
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
		ticks = append(ticks, plot.Tick{Value: i * step, Label: FormatTo(i*step, step)})
	}
	if len(FormatTo(hi, step)) > 7 {
		for i := 1; i < len(ticks)-1; i++ {
			ticks[i].Label = ""
		}
	}
	return ticks
}

// DecadeTicks labels an axis of base-10 logarithms, which starts at a whole one, with powers of ten.
func DecadeTicks(y Span) (ticks plot.ConstantTicks) {
	for v := y.Lo; v <= y.Hi; v += math.Ceil((y.Hi - y.Lo) / 6) {
		ticks = append(ticks, plot.Tick{Value: v, Label: TidyExponent(strconv.FormatFloat(math.Pow10(int(v)), 'g', 4, 64))})
	}
	return ticks
}

// Layer draws part of a plot, given the map from data to the canvas. Drawing many marks as one
// path makes the SVG several times smaller than gonum's own plotters do.
type Layer func(c draw.Canvas, at func(plotter.XY) vg.Point)

// Plot implements plot.Plotter.
func (l Layer) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	tenths := func(v vg.Length) vg.Length { return vg.Length(math.Round(10*float64(v)) / 10) }
	l(c, func(xy plotter.XY) vg.Point { return vg.Point{X: tenths(x(xy.X)), Y: tenths(y(xy.Y))} })
}

// Line joins the points.
func Line(xys plotter.XYs, pen draw.LineStyle) Layer {
	return func(c draw.Canvas, at func(plotter.XY) vg.Point) {
		c.StrokeLines(pen, c.ClipLinesXY(slicex.Map(xys, at))...)
	}
}

// Band shades between two lines.
func Band(lower, upper plotter.XYs, fill color.Color) Layer {
	return func(c draw.Canvas, at func(plotter.XY) vg.Point) {
		back := slicex.Map(upper, at)
		slices.Reverse(back)
		c.FillPolygon(fill, append(slicex.Map(lower, at), back...))
	}
}

// Bars joins each even point to the next.
func Bars(ends plotter.XYs, pen draw.LineStyle) Layer {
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

// Dots marks the points.
func Dots(xys plotter.XYs, radius vg.Length, fill color.Color) Layer {
	return func(c draw.Canvas, at func(plotter.XY) vg.Point) {
		var path vg.Path
		for _, centre := range slicex.Map(xys, at) {
			path.Move(vg.Point{X: centre.X + radius, Y: centre.Y})
			path.Arc(centre, radius, 0, 2*math.Pi)
		}
		c.SetColor(fill)
		c.Fill(path)
	}
}

// CountSpan is an axis for bars at 1 to n.
func CountSpan(n int) Span { return Span{0.4, float64(n) + 0.6} }

// BarWidth fits n bars across a plot. They get gaps only if those would be wide enough to see.
func BarWidth(size vg.Point, n int, widest vg.Length) vg.Length {
	pitch := size.X / vg.Length(n)
	if pitch < 4 {
		return pitch
	}
	return min(0.65*pitch, widest)
}

package chart

import (
	"fmt"
	"html/template"
	"image/color"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Render returns p as an svg element.
func Render(p *plot.Plot, size vg.Point) template.HTML {
	canvas := &svgCanvas{Canvas: vgsvg.New(size.X, size.Y)}
	drawIn(draw.New(canvas), p)
	return canvas.element()
}

// Figure returns an SVG file with the plots in rows on white, each of the given size.
func Figure(size vg.Point, columns int, plots ...*plot.Plot) []byte {
	tiles := draw.Tiles{Cols: min(columns, len(plots)), Rows: (len(plots) + columns - 1) / columns, PadX: 8, PadY: 8}
	canvas := &svgCanvas{Canvas: vgsvg.New(size.X*vg.Length(tiles.Cols), size.Y*vg.Length(tiles.Rows))}
	sheet := draw.New(canvas)
	sheet.SetColor(color.White)
	sheet.Fill(sheet.Path())
	for i, p := range plots {
		drawIn(tiles.At(sheet, i%columns, i/columns), p)
	}
	return []byte(canvas.element())
}

func drawIn(c draw.Canvas, p *plot.Plot) {
	const margin = 4
	frame := draw.Crop(c, margin, -margin, margin, -margin)
	frame.Min.X += overhang(p, frame)
	p.Draw(frame)
}

// overhang returns the room that the first label of the x axis needs to the left of frame.
// gonum makes room only on the right.
func overhang(p *plot.Plot, frame draw.Canvas) vg.Length {
	data := p.DataCanvas(frame)
	var most vg.Length
	for _, tick := range p.X.Tick.Marker.Ticks(p.X.Min, p.X.Max) {
		left := data.X(p.X.Norm(tick.Value)) - p.X.Tick.Label.Width(tick.Label)/2
		most = max(most, frame.Min.X-left)
	}
	return 1.3 * most // the label moves less than the frame does
}

// svgCanvas notes how wide gonum takes each label to be. No font is embedded, so the browser
// must be told to fit the reader's font into that width.
type svgCanvas struct {
	*vgsvg.Canvas
	widths []vg.Length
}

// FillString implements vg.Canvas.
func (c *svgCanvas) FillString(face font.Face, at vg.Point, text string) {
	c.widths = append(c.widths, face.Width(text))
	c.Canvas.FillString(face, at, text)
}

// element returns the drawing without its XML prologue. It is safe as HTML, and "<text " can
// only be a tag, because vgsvg escapes labels.
func (c *svgCanvas) element() template.HTML {
	var file, out strings.Builder
	_, _ = c.WriteTo(&file) // a Builder cannot fail
	_, svg, _ := strings.Cut(file.String(), "<svg")
	svg = strings.ReplaceAll(svg, "font-family:Liberation Sans;", "font-family:Liberation Sans,Arial,sans-serif;")
	parts := strings.Split(svg, "<text ")
	out.WriteString("<svg" + parts[0])
	for i, part := range parts[1:] {
		fmt.Fprintf(&out, `<text textLength="%.1f" lengthAdjust="spacingAndGlyphs" %s`, c.widths[i], part)
	}
	return template.HTML(out.String())
}

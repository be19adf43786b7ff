package chart

import (
	"bytes"
	"io"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Format is a kind of file, and its extension.
type Format string

// The formats.
const (
	SVG Format = "svg"
	PNG Format = "png"
	PDF Format = "pdf"
)

// The size fits a phone, or a third of a laptop's screen, with its labels unscaled.
const (
	width, height vg.Length = 360, 270
	swatchWidth   vg.Length = 28
	rowHeight     vg.Length = 18
	printDPI                = 300
)

// Inline returns the chart as an svg element, with its text escaped. The page around it has the title and the legend.
func (c Chart) Inline() string {
	return inline(width, height, func(canvas draw.Canvas) { c.paint(canvas, c.plot()) })
}

// Inline returns the series' entry in a legend as an svg element.
func (s Series) Inline() string {
	return inline(swatchWidth, 12, func(canvas draw.Canvas) { s.Thumbnail(&canvas) })
}

func inline(w, h vg.Length, paint func(draw.Canvas)) string {
	canvas := vgsvg.New(w, h)
	paint(draw.New(canvas))
	var file bytes.Buffer
	_, _ = canvas.WriteTo(&file) // a buffer does not fail
	_, element, _ := strings.Cut(file.String(), "<svg")
	return "<svg" + element
}

// Write writes the chart as a file of its own, with its title and legend.
func (c Chart) Write(w io.Writer, format Format) error {
	const margin vg.Length = 8
	p := c.plot()
	p.Title.Text, p.Title.TextStyle.Font, p.Title.Padding = c.Title, labelFont, margin
	p.Title.TextStyle.Font.Size = 13
	legend, legendWidth := c.legend()
	across, down := width+legendWidth, height+rowHeight
	if c.Heat != nil {
		var labels, column vg.Length
		for _, row := range c.Heat.Rows {
			labels = max(labels, legend.TextStyle.Width(row.Label))
		}
		for _, label := range append([]string{"100.00%"}, c.Heat.Columns...) {
			column = max(column, legend.TextStyle.Width(label)+2*margin)
		}
		across, down = max(width, labels+column*vg.Length(len(c.Heat.Columns))), rowHeight*vg.Length(len(c.Heat.Rows)+4)
	}
	file := newCanvas(format, across+2*margin, down+2*margin)
	page := draw.New(file)
	page.SetColor(p.BackgroundColor)
	page.Fill(page.Path())
	page = draw.Crop(page, margin, -margin, margin, -margin)
	c.paint(draw.Crop(page, 0, -legendWidth, 0, 0), p)
	legend.Draw(draw.Crop(page, across-legendWidth+margin, 0, 0, -rowHeight))
	_, err := file.WriteTo(w)
	return err
}

func (c Chart) legend() (plot.Legend, vg.Length) {
	legend := plot.NewLegend()
	legend.TextStyle.Font, legend.Top, legend.Left, legend.ThumbnailWidth, legend.Padding = labelFont, true, true, swatchWidth, 4
	var widest vg.Length
	for _, series := range c.Series {
		if series.Name != "" {
			legend.Add(series.Name, series)
			widest = max(widest, legend.TextStyle.Width(series.Name)+swatchWidth+rowHeight)
		}
	}
	return legend, widest
}

func newCanvas(format Format, w, h vg.Length) vg.CanvasWriterTo {
	switch format {
	case PNG:
		// A heat map of a long sweep would otherwise take gigabytes.
		const mostPixels = 8000
		dpi := min(printDPI, max(1, int(mostPixels*vg.Inch/max(w, h))))
		return vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(w, h), vgimg.UseDPI(dpi))}
	case PDF:
		return vgpdf.New(w, h)
	default:
		return vgsvg.New(w, h)
	}
}

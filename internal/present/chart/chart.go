// Package chart draws the report's charts with gonum/plot.
package chart

import (
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Chart is some series, or a heat map.
type Chart struct {
	// Name can be a file's, less its extension.
	Name, Title string
	X, Y        Axis
	Series      []Series
	Heat        *Heat
}

// Axis spans the data; a linear Y axis goes on to round numbers.
type Axis struct {
	Label string
	Log   bool
	// Ticks are where labels may go, rising; those that would collide are left out. The default is round numbers.
	Ticks  []float64
	Format func(float64) string
}

// Categories returns an axis that has its labels at 0, 1 and so on.
func Categories(label string, labels []string) Axis {
	axis := Axis{Label: label, Format: func(x float64) string { return labels[int(x)] }}
	for i := range labels {
		axis.Ticks = append(axis.Ticks, float64(i))
	}
	return axis
}

// Shape is how a series is drawn.
type Shape int

// The shapes.
const (
	Line  Shape = iota // with some markers
	Plain              // a line with none
	Points
	Bars  // from X to twice X, on a log axis
	Level // one Y across the chart
	// Columns stand on Categories. Earlier series hide later ones, so running sums make a stack.
	Columns
)

// Series is one line of a chart. Its X and Y are finite, and above 0 on a log axis.
type Series struct {
	Name  string
	Style Style
	Shape Shape
	X, Y  []float64
}

// Add appends a point.
func (s *Series) Add(x, y float64) { s.X, s.Y = append(s.X, x), append(s.Y, y) }

// DataRange implements plot.DataRanger.
func (s Series) DataRange() (xmin, xmax, ymin, ymax float64) {
	xmin, xmax = slices.Min(s.X), slices.Max(s.X)
	if s.Shape == Bars {
		return xmin, 2 * xmax, 0, slices.Max(s.Y)
	}
	if s.Shape == Columns {
		return xmin - 0.5, xmax + 0.5, 0, slices.Max(s.Y)
	}
	return xmin, xmax, slices.Min(s.Y), slices.Max(s.Y)
}

// Plot implements plot.Plotter.
func (s Series) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	points := make([]vg.Point, len(s.X))
	for i := range points {
		points[i] = vg.Point{X: x(s.X[i]), Y: y(s.Y[i])}
	}
	switch s.Shape {
	case Level:
		c.StrokeLine2(s.Style.line(), c.Min.X, points[0].Y, c.Max.X, points[0].Y)
	case Bars:
		for i, top := range points {
			right := x(2*s.X[i]) - 1
			c.FillPolygon(s.Style.colour(), []vg.Point{{X: top.X, Y: y(0)}, top, {X: right, Y: top.Y}, {X: right, Y: y(0)}})
		}
	case Columns:
		const halfWidth = 0.35
		for i, top := range points {
			left, right := x(s.X[i]-halfWidth), x(s.X[i]+halfWidth)
			c.FillPolygon(s.Style.colour(), []vg.Point{{X: left, Y: y(0)}, {X: left, Y: top.Y}, {X: right, Y: top.Y}, {X: right, Y: y(0)}})
		}
	case Line, Plain:
		c.StrokeLines(s.Style.line(), points)
	}
	// A long line has a few markers, and each style has them in other places.
	const markAllUpTo, markersPerLine = 16, 5
	step := 1
	if s.Shape == Line && len(points) > markAllUpTo {
		step = len(points) / markersPerLine
	}
	if s.Shape == Line || s.Shape == Points {
		for i := max(int(s.Style), 0) % step; i < len(points); i += step {
			s.Style.mark(c, points[i])
		}
	}
}

// Thumbnail draws the series' entry in a legend.
func (s Series) Thumbnail(c *draw.Canvas) {
	if s.Shape == Columns {
		c.FillPolygon(s.Style.colour(), []vg.Point{c.Min, {X: c.Min.X, Y: c.Max.Y}, c.Max, {X: c.Max.X, Y: c.Min.Y}})
		return
	}
	s.Style.Thumbnail(c)
}

// GlyphBoxes implements plot.GlyphBoxer, so that markers at the edges are whole.
func (s Series) GlyphBoxes(*plot.Plot) []plot.GlyphBox {
	room := vg.Rectangle{Min: vg.Point{X: -5}, Max: vg.Point{X: 5, Y: 5}}
	return []plot.GlyphBox{{Rectangle: room}, {X: 1, Y: 1, Rectangle: room}}
}

// paint writes the X axis's label itself. gonum/plot reserves its room around the middle value,
// which on a log axis is near the edge, and would squeeze the chart.
func (c Chart) paint(canvas draw.Canvas, p *plot.Plot) {
	if c.X.Label != "" {
		p.X.Label.Text = " "
	}
	p.Draw(canvas)
	data := p.DataCanvas(canvas)
	at := vg.Point{X: data.Center().X, Y: canvas.Min.Y + p.X.Label.TextStyle.FontExtents().Descent}
	canvas.FillText(p.X.Label.TextStyle, at, c.X.Label)
}

func (c Chart) plot() *plot.Plot {
	p := plot.New()
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = labelFont, labelFont
		axis.Label.TextStyle.Color, axis.Tick.Label.Color = ink, ink
		axis.Color, axis.Tick.Color, axis.Tick.Length, axis.Padding, axis.Label.Padding = rule, rule, 4, 0, 4
	}
	p.X.Tick.Length = 7 // keeps the first label clear of the Y axis's lowest
	p.Y.Label.Text = c.Y.Label
	if c.Heat != nil {
		c.Heat.addTo(p)
		return p
	}
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color, grid.Horizontal.Width, grid.Vertical.Width = rule, rule, 0.5, 0.5
	p.Add(grid)
	for _, series := range slices.Backward(c.Series) { // the first on top
		if len(series.X) > 0 {
			p.Add(series)
		}
	}
	if span := p.Y.Max - p.Y.Min; !c.Y.Log && span > p.Y.Max/1000 { // any less is noise, and would be drawn as a wave
		step := roundStep(span)
		p.Y.Min, p.Y.Max = math.Floor(p.Y.Min/step)*step, math.Ceil(p.Y.Max/step)*step
	} else if !c.Y.Log {
		p.Y.Min = 0
	}
	c.X.fit(&p.X)
	c.Y.fit(&p.Y)
	return p
}

func (a Axis) fit(axis *plot.Axis) {
	switch {
	case math.IsInf(axis.Max, 0):
		axis.Min, axis.Max = 1, 2
	case axis.Min == axis.Max && a.Log:
		axis.Min, axis.Max = axis.Min/2, axis.Max*2
	case axis.Min == axis.Max:
		axis.Max++
	}
	if a.Log {
		axis.Scale = plot.LogScale{}
	}
	places := a.Ticks
	if places == nil {
		places = roundPlaces(axis.Min, axis.Max, a.Log)
	}
	// Shares of the axis: what a character takes across, and the least that a label takes either way.
	const perCharacter, least = 0.0185, 0.08
	var ticks plot.ConstantTicks
	free := math.Inf(-1)
	for _, place := range places {
		tick := plot.Tick{Value: place, Label: a.Format(place)}
		at, half := axis.Norm(place), max(perCharacter*float64(len(tick.Label)), least)/2
		if at-half >= free {
			ticks, free = append(ticks, tick), at+half
		}
	}
	axis.Tick.Marker = ticks
}

// roundPlaces returns powers of ten, or multiples of a round step.
func roundPlaces(low, high float64, log bool) []float64 {
	var places []float64
	if log {
		for power := math.Ceil(math.Log10(low)); power <= math.Log10(high); power++ {
			places = append(places, math.Pow(10, power))
		}
		if len(places) < 2 {
			return []float64{low, high}
		}
		return places
	}
	const slack = 1e-9 // for an end that is itself a multiple, but for rounding
	step := roundStep(high - low)
	for i := math.Floor(low / step); i <= high/step+slack && len(places) <= mostSteps; i++ {
		if i >= low/step-slack {
			places = append(places, min(max(i*step, low), high))
		}
	}
	return places
}

const mostSteps = 8

// roundStep returns the least of 1, 2 or 5 times a power of ten that covers a span in a few steps.
func roundStep(span float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(span/mostSteps)))
	for _, multiple := range []float64{1, 2, 5} {
		if span/(multiple*unit) <= mostSteps {
			return multiple * unit
		}
	}
	return 10 * unit
}

package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/cachegrid/cachegrid/internal/present/chart"
	"github.com/cachegrid/cachegrid/internal/present/findings"
	"github.com/cachegrid/cachegrid/internal/present/output"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// drawnCurve is a policy that has a line in the charts.
type drawnCurve struct {
	findings.Curve
	Label string
	Style chart.Style
}

var percentAxis = chart.Axis{Format: func(ratio float64) string { return strconv.FormatFloat(100*ratio, 'g', 4, 64) + "%" }}

func (t *traceSection) labelOf(curve findings.Curve) string {
	return output.WithKind(t.Name(curve.Policy), curve.Kind)
}

// chooseCurves keeps LRU, the bound, and the policies that rank highest on any metric.
func (t *traceSection) chooseCurves() {
	curves := slices.DeleteFunc(slices.Clone(t.curves), func(c findings.Curve) bool { return len(c.Cells) == 0 })
	rank := map[string]int{}
	for _, metric := range findings.Metrics {
		for place, curve := range byMean(curves, metric) {
			rank[curve.Policy] = min(cmp.Or(rank[curve.Policy], math.MaxInt), place+1)
		}
	}
	for first, name := range []string{findings.Baseline, findings.TightBound} {
		if i := slices.IndexFunc(curves, func(c findings.Curve) bool { return c.Is(name) }); i >= 0 {
			rank[curves[i].Policy] = first - 2
		}
	}
	slices.SortStableFunc(curves, func(a, b findings.Curve) int { return cmp.Compare(rank[a.Policy], rank[b.Policy]) })
	if len(curves) > chart.Styles {
		t.Notes = append(t.Notes, fmt.Sprintf("The line charts show %d of the %d policies: those that lead on some metric.", chart.Styles, len(curves)))
	}
	for i, curve := range curves[:min(len(curves), chart.Styles)] {
		t.Drawn = append(t.Drawn, drawnCurve{curve, t.labelOf(curve), chart.Style(i)})
	}
}

// byMean orders curves by their mean figure, the highest first.
func byMean(curves []findings.Curve, metric findings.Metric) []findings.Curve {
	means := map[string]float64{}
	for _, curve := range curves {
		for _, cell := range curve.Cells {
			means[curve.Policy] += metric.Of(cell.GetMetrics()) / float64(len(curve.Cells))
		}
	}
	return slices.SortedStableFunc(slices.Values(curves), func(a, b findings.Curve) int { return cmp.Compare(means[b.Policy], means[a.Policy]) })
}

func (t *traceSection) title(text string) string {
	if t.GetEstimated() {
		return text + " (estimated)"
	}
	return text
}

func (t *traceSection) sizeAxis() chart.Axis {
	axis := chart.Axis{Label: "Cache size", Log: true, Format: func(x float64) string { return strings.Replace(humanize.IBytes(uint64(x)), " ", "", 1) }}
	if t.GetHierarchical() {
		axis.Label = "Size of all caches"
	}
	if t.GetCountsObjects() {
		axis.Label, axis.Format = axis.Label+", objects", count
	}
	return axis
}

func (t *traceSection) againstSize(metric findings.Metric) chart.Chart {
	c := chart.Chart{Name: metric.Name + "-by-size", Title: t.title(metric.Title), X: t.sizeAxis(), Y: percentAxis}
	for _, curve := range t.Drawn {
		series := chart.Series{Name: curve.Label, Style: curve.Style, Shape: shapeOf(curve.Cells)}
		for _, cell := range curve.Cells {
			series.Add(float64(cell.GetCapacity()), metric.Of(cell.GetMetrics()))
		}
		c.Series, c.X.Ticks = append(c.Series, series), append(c.X.Ticks, series.X...)
	}
	slices.Sort(c.X.Ticks)
	ceiling := chart.Series{Name: "infinite cache", Style: chart.Reference, Shape: chart.Level}
	ceiling.Add(c.X.Ticks[0], metric.Of(t.Measured.GetCeiling()))
	c.Series = append(c.Series, ceiling)
	if logged := t.Measured.GetMetrics().LoggedHr; logged != nil && metric.Name == findings.HR.Name {
		c.Series = append(c.Series, chart.Series{Name: loggedLabel, Style: chart.Logged, Shape: chart.Level, X: ceiling.X, Y: []float64{*logged}})
	}
	return c
}

const loggedLabel = "the log's own"

// shareOfCeiling is againstSize as Psounis et al. draw it.
func (t *traceSection) shareOfCeiling(metric findings.Metric) chart.Chart {
	c := t.againstSize(metric)
	c.Name, c.Title = metric.Name+"-of-infinite-by-size", t.title(metric.Short()+" over that of an infinite cache")
	for _, series := range c.Series {
		for i := range series.Y {
			series.Y[i] /= cmp.Or(metric.Of(t.Measured.GetCeiling()), 1)
		}
	}
	return c
}

// addByGap draws hits against the inter-reference gap, as Bahn and Noh do.
func (t *traceSection) addByGap(size *cachegridv1.Cell) {
	if len(t.Measured.GetHitsByGap()) == 0 {
		return
	}
	c := chart.Chart{
		Name: fmt.Sprint("hits-by-gap-size", len(t.ByGap)+1), Title: "Hits by gap, cache of " + t.Size(size.GetSize(), size.GetCapacity()),
		X: chart.Axis{Label: "Requests since the object's last", Log: true, Format: count}, Y: chart.Axis{Label: "Hits, to twice that gap", Format: count},
	}
	add := func(series chart.Series, cell *cachegridv1.Cell, of func(*cachegridv1.GapHits) int64) {
		for _, gap := range cell.GetHitsByGap() {
			series.Add(float64(gap.GetMinGap()), float64(of(gap)))
		}
		c.Series = append(c.Series, series)
	}
	for _, curve := range t.Drawn {
		add(chart.Series{Name: curve.Label, Style: curve.Style}, curve.At(size), (*cachegridv1.GapHits).GetHits)
	}
	add(chart.Series{Name: "all requests", Style: chart.Reference}, t.Measured, (*cachegridv1.GapHits).GetRequests)
	t.ByGap = append(t.ByGap, c)
}

// shapeOf joins cells by a line, unless some cache shrinks as the total grows: such trees lie on no one curve.
func shapeOf(bySize []*cachegridv1.Cell) chart.Shape {
	for i := 1; i < len(bySize); i++ {
		if !slices.EqualFunc(bySize[i-1].GetNodes(), bySize[i].GetNodes(), func(a, b *cachegridv1.Node) bool { return a.GetCapacity() <= b.GetCapacity() }) {
			return chart.Points
		}
	}
	return chart.Line
}

// count returns, say, "950", "12.5k" or "3M".
func count(x float64) string {
	if x < 10_000 {
		return humanize.Commaf(math.Round(10*x) / 10)
	}
	number, prefix := humanize.ComputeSI(x)
	return strconv.FormatFloat(number, 'g', 4, 64) + prefix
}

// heatMap shades each cell by its share of the best online policy's figure at that size.
func (t *traceSection) heatMap(metric findings.Metric, sizes []*cachegridv1.Cell) chart.Chart {
	heat, best := &chart.Heat{}, make([]float64, len(sizes))
	for i, size := range sizes {
		heat.Columns = append(heat.Columns, t.Size(size.GetSize(), size.GetCapacity()))
		for _, curve := range t.curves {
			if curve.Kind == cachegridv1.Policy_KIND_ONLINE {
				best[i] = max(best[i], metric.Of(curve.At(size).GetMetrics()))
			}
		}
	}
	for _, curve := range byMean(t.curves, metric)[:min(len(t.curves), mostHeatRows)] {
		row := chart.HeatRow{Label: t.labelOf(curve), Cells: make([]chart.HeatCell, len(sizes))}
		for i, size := range sizes {
			row.Cells[i].Text = "-"
			if cell := curve.At(size); cell != nil {
				row.Cells[i].Text = findings.Percent(metric.Of(cell.GetMetrics()))
				if best[i] > 0 && curve.Kind == cachegridv1.Policy_KIND_ONLINE {
					row.Cells[i].Share = metric.Of(cell.GetMetrics()) / best[i]
				}
			}
		}
		heat.Rows = append(heat.Rows, row)
	}
	return chart.Chart{Name: metric.Name + "-heat-map", Title: t.title(metric.Title), Heat: heat}
}

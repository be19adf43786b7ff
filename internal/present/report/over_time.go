package report

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/cachegrid/cachegrid/internal/cluster/client"
	"github.com/cachegrid/cachegrid/internal/present/chart"
	"github.com/cachegrid/cachegrid/internal/present/findings"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// Neighbouring windows are merged down to so many points. A window that was chosen is kept longer.
const defaultPoints, mostPoints = 34, 200

type metrics = cachegridv1.Metrics

// stretch is some consecutive windows.
type stretch []*cachegridv1.Window

func (s stretch) sum(counter func(*metrics) int64) (sum float64) {
	for _, window := range s {
		sum += float64(counter(window.GetMetrics()))
	}
	return sum
}

// mean weighs each window by its requests, for the last may be very short.
func (s stretch) mean(figure func(*cachegridv1.Metrics) float64) float64 {
	var sum, requests float64
	for _, window := range s {
		weight := float64(window.GetMetrics().GetRequests())
		sum, requests = sum+weight*figure(window.GetMetrics()), requests+weight
	}
	return sum / max(requests, 1)
}

// timeAxis returns the axis for some windows, and where each goes on it: at its time, unless that
// stands still somewhere, or has a gap that would squeeze the lines against the edges.
func timeAxis(windows []*cachegridv1.Window) (chart.Axis, func(*cachegridv1.Window) float64) {
	start := windows[0].GetStartTime().AsTime()
	span, timed := windows[len(windows)-1].GetStartTime().AsTime().Sub(start), len(windows) > 1
	for i := 1; i < len(windows); i++ {
		step := windows[i].GetStartTime().AsTime().Sub(windows[i-1].GetStartTime().AsTime())
		timed = timed && step > 0 && step <= max(span/3, 3*(span/time.Duration(len(windows))))
	}
	if !timed {
		return chart.Axis{Label: "Requests", Format: count}, func(w *cachegridv1.Window) float64 { return float64(w.GetFirstRequest()) }
	}
	unit, name := time.Second, "Seconds"
	for _, longer := range []struct {
		unit time.Duration
		name string
	}{{time.Minute, "Minutes"}, {time.Hour, "Hours"}, {24 * time.Hour, "Days"}} {
		if span >= 3*longer.unit {
			unit, name = longer.unit, longer.name
		}
	}
	return chart.Axis{Label: name + " from " + start.Format(time.DateTime) + " UTC", Format: plainNumber},
		func(w *cachegridv1.Window) float64 {
			return float64(w.GetStartTime().AsTime().Sub(start)) / float64(unit)
		}
}

func plainNumber(x float64) string { return fmt.Sprintf("%.6g", x) }

// mostLeaders is the number of lines, beside LRU's, that can be followed through a chart over time.
const mostLeaders = 3

// timeline is a cell's windows, merged into the points of a chart.
type timeline struct {
	windows []*cachegridv1.Window
	points  int
	place   func(*cachegridv1.Window) float64
}

// line gives each point the figure of its own windows. A point whose figure is not a number is left out.
func (l timeline) line(series chart.Series, figure func(stretch) float64) chart.Series {
	points := min(l.points, len(l.windows))
	for i := range points {
		merged := l.windows[i*len(l.windows)/points : (i+1)*len(l.windows)/points]
		if y := figure(merged); !math.IsNaN(y) {
			series.Add(l.place(merged[0]), y)
		}
	}
	return series
}

// cumulative gives each point the ratio from the first request on, as Murta et al. draw it.
func (l timeline) cumulative(series chart.Series, metric findings.Metric) chart.Series {
	var hit, requested, requests float64
	var ends []float64
	series = l.line(series, func(s stretch) float64 {
		hit, requested, requests = hit+s.sum(metric.Hit), requested+s.sum(metric.Requested), requests+s.sum(findings.HR.Requested)
		ends = append(ends, requests)
		return hit / max(requested, 1)
	})
	series.X = ends
	return series
}

// The charts over time are one for each metric, and then these.
const (
	entropyChart = 3 + iota
	firstCumulativeChart
)

var cumulativeMetrics = []findings.Metric{findings.HR, findings.BHR}

func (t *traceSection) chartsOverTime() []chart.Chart {
	name := fmt.Sprint("-size", len(t.OverTime)+1)
	var charts []chart.Chart
	for _, metric := range findings.Metrics {
		charts = append(charts, chart.Chart{Name: metric.Name + "-over-time" + name, Title: t.title(metric.Title), Y: percentAxis})
	}
	charts = append(charts, chart.Chart{Name: "entropy-over-time" + name, Title: "Entropy of the misses", Y: chart.Axis{Label: "Bits", Format: plainNumber}})
	if t.GetEstimated() {
		charts[entropyChart].Title = "Entropy of the requests"
	}
	for _, metric := range cumulativeMetrics {
		charts = append(charts, chart.Chart{
			Name: metric.Name + "-cumulative" + name, Title: t.title(metric.Title + " so far"), X: chart.Axis{Label: "Measured requests", Format: count}, Y: percentAxis,
		})
	}
	return charts
}

func (t *traceSection) addOverTime(ctx context.Context, api *client.Client, experiment *cachegridv1.Experiment, size *cachegridv1.Cell) error {
	charts, l := t.chartsOverTime(), timeline{points: mostPoints}
	if experiment.GetWindow() == "" {
		l.points = defaultPoints
	}
	add := func(i int, series chart.Series) { charts[i].Series = append(charts[i].Series, series) }
	for _, curve := range t.Drawn {
		cell := curve.At(size)
		if cell == nil || curve.Kind == cachegridv1.Policy_KIND_BOUND { // it bounds the totals, and not each window
			continue
		}
		windows, err := windowsOf(ctx, api, experiment.GetId(), cell)
		if err != nil {
			return err
		}
		if len(windows) == 0 {
			continue
		}
		series := chart.Series{Name: curve.Label, Style: curve.Style}
		l.windows = windows
		charts[entropyChart].X, l.place = timeAxis(windows)
		for i, metric := range findings.Metrics {
			charts[i].X = charts[entropyChart].X
			add(i, l.line(series, func(s stretch) float64 { return s.sum(metric.Hit) / max(s.sum(metric.Requested), 1) }))
		}
		if !t.GetEstimated() { // a sample gives no entropy of misses
			add(entropyChart, l.line(series, func(s stretch) float64 { return s.mean((*metrics).GetEntropyMiss) }))
		}
		for i, metric := range cumulativeMetrics {
			add(firstCumulativeChart+i, l.cumulative(series, metric))
		}
	}
	if len(l.windows) == 0 {
		return nil
	}
	add(entropyChart, l.line(chart.Series{Name: "all requests", Style: chart.Reference}, func(s stretch) float64 { return s.mean((*metrics).GetEntropyIn) }))
	if t.Measured.GetMetrics().LoggedHr != nil {
		add(0, l.line(chart.Series{Name: loggedLabel, Style: chart.Logged}, func(s stretch) float64 {
			return s.sum((*metrics).GetLoggedHits) / s.sum((*metrics).GetLoggedRequests)
		}))
	}
	t.addPanels(size, charts)
	return nil
}

// addPanels adds the charts with only LRU and the leaders at their size, and with all lines if there are more.
func (t *traceSection) addPanels(size *cachegridv1.Cell, all []chart.Chart) {
	label, few := t.Size(size.GetSize(), size.GetCapacity()), slices.Clone(all)
	if len(all[firstCumulativeChart].Series) <= mostLeaders+1 {
		t.OverTime = append(t.OverTime, panel{label, all})
		return
	}
	leaders := []string{t.At(size).GetReferencePolicy()}
	for _, metric := range findings.Metrics {
		best := metric.Best(t.At(size)).GetPolicies()
		leaders = append(leaders, best[:min(len(best), 1)]...)
	}
	for i := range few {
		few[i].Series = slices.DeleteFunc(slices.Clone(all[i].Series), func(s chart.Series) bool {
			return s.Style > 0 && !slices.Contains(leaders, t.Drawn[s.Style].Policy)
		})
		all[i].Name += "-all"
	}
	t.OverTime, t.AllOverTime = append(t.OverTime, panel{label, few}), append(t.AllOverTime, panel{label, all})
}

// keysOf returns an entry of a legend for each line of some charts.
func keysOf(charts []chart.Chart) []chart.Series {
	var keys []chart.Series
	for _, c := range charts {
		for _, series := range c.Series {
			if !slices.ContainsFunc(keys, func(key chart.Series) bool { return key.Name == series.Name }) {
				keys = append(keys, series)
			}
		}
	}
	return keys
}

func windowsOf(ctx context.Context, api *client.Client, id string, cell *cachegridv1.Cell) ([]*cachegridv1.Window, error) {
	var windows []*cachegridv1.Window
	err := api.Windows(ctx, id, new(cell.GetIndex()), func(page []*cachegridv1.Window) error {
		for _, window := range page {
			window.Nodes, window.PolicyState = nil, nil // large, and not drawn
		}
		windows = append(windows, page...)
		return nil
	})
	return windows, err
}

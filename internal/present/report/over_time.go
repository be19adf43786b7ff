package report

import (
	"context"
	"fmt"
	"time"

	"github.com/cachegrid/cachegrid/internal/cluster/client"
	"github.com/cachegrid/cachegrid/internal/present/chart"
	"github.com/cachegrid/cachegrid/internal/present/findings"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// Neighbouring windows are merged down to so many points. A window that was chosen is kept longer.
const defaultPoints, mostPoints = 34, 200

// stretch is some consecutive windows.
type stretch []*cachegridv1.Window

func (s stretch) ratio(part, whole func(*cachegridv1.Metrics) int64) float64 {
	var parts, wholes float64
	for _, window := range s {
		parts, wholes = parts+float64(part(window.GetMetrics())), wholes+float64(whole(window.GetMetrics()))
	}
	if wholes == 0 {
		return 0
	}
	return parts / wholes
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

func (t *traceSection) addOverTime(ctx context.Context, api *client.Client, experiment *cachegridv1.Experiment, size *cachegridv1.Cell) error {
	type metrics = cachegridv1.Metrics
	name := fmt.Sprint("-over-time-size", len(t.OverTime)+1)
	var charts []chart.Chart
	for _, metric := range findings.Metrics {
		charts = append(charts, chart.Chart{Name: metric.Name + name, Title: t.title(metric.Title), Y: percentAxis})
	}
	charts = append(charts, chart.Chart{Name: "entropy" + name, Title: "Entropy of the misses", Y: chart.Axis{Label: "Bits", Format: plainNumber}})
	figures := []func(stretch) float64{
		func(s stretch) float64 { return s.ratio((*metrics).GetHits, (*metrics).GetRequests) },
		func(s stretch) float64 { return s.ratio((*metrics).GetHitBytes, (*metrics).GetBytes) },
		func(s stretch) float64 { return s.ratio((*metrics).GetHitDelayMicros, (*metrics).GetDelayMicros) },
		func(s stretch) float64 { return s.mean((*metrics).GetEntropyMiss) },
	}
	entropy, points := len(charts)-1, mostPoints
	if experiment.GetWindow() == "" {
		points = defaultPoints
	}
	var input chart.Series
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
		axis, place := timeAxis(windows)
		trace := func(series chart.Series, figure func(stretch) float64) chart.Series {
			stretches := min(points, len(windows))
			for i := range stretches {
				merged := windows[i*len(windows)/stretches : (i+1)*len(windows)/stretches]
				series.Add(place(merged[0]), figure(merged))
			}
			return series
		}
		for i := range charts {
			if charts[i].X = axis; i != entropy || !t.GetEstimated() { // a sample gives no entropy of misses
				charts[i].Series = append(charts[i].Series, trace(chart.Series{Name: curve.Label, Style: curve.Style}, figures[i]))
			}
		}
		input = trace(chart.Series{Name: "all requests", Style: chart.Reference}, func(s stretch) float64 { return s.mean((*metrics).GetEntropyIn) })
	}
	if len(input.X) == 0 {
		return nil
	}
	if charts[entropy].Series = append(charts[entropy].Series, input); t.GetEstimated() {
		charts[entropy].Title = "Entropy of the requests"
	}
	t.OverTime = append(t.OverTime, panel{t.Size(size.GetSize(), size.GetCapacity()), charts})
	return nil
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

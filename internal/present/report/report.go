// Package report makes one offline HTML file, and its charts, of an experiment.
package report

import (
	"context"
	"fmt"
	"slices"

	"github.com/cachegrid/cachegrid/internal/cluster/client"
	"github.com/cachegrid/cachegrid/internal/present/chart"
	"github.com/cachegrid/cachegrid/internal/present/findings"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// These keep the file to a few megabytes, whatever the grid.
const (
	mostTracesCharted = 8
	mostSizesDetailed = 6
	mostHeatRows      = 200
	mostHeatColumns   = 40
)

// Report is all that is shown of an experiment. The template reads its fields.
type Report struct {
	Experiment *cachegridv1.Experiment
	Scores     []*cachegridv1.Score
	Traces     []*traceSection

	cells []*cachegridv1.Cell
}

type traceSection struct {
	findings.Words
	// ID starts the ids of its elements.
	ID string
	// Stored is nil if the trace is deleted or out of reach.
	Stored *cachegridv1.Trace
	// Measured is any cell with figures, for what they all share.
	Measured *cachegridv1.Cell
	Failed   []*cachegridv1.Cell
	Notes    []string

	Drawn    []drawnCurve
	BySize   []chart.Chart
	Heat     []chart.Chart
	OverTime []panel
	Trees    []tree
	Workload *workload

	cells  []*cachegridv1.Cell
	curves []findings.Curve
}

// panel is charts that are shown together.
type panel struct {
	Label  string
	Charts []chart.Chart
}

// Gather reads all that a report needs. The experiment may still be running.
func Gather(ctx context.Context, api *client.Client, id string, targets []findings.Target) (*Report, error) {
	results, err := api.Results(ctx, id)
	if err != nil {
		return nil, err
	}
	found := findings.Of(results.GetCells(), targets)
	r := &Report{Experiment: results.GetExperiment(), Scores: found.GetScores(), cells: results.GetCells()}
	stored, err := api.TracesOf(ctx, r.Experiment)
	if err != nil {
		return nil, err
	}
	for i, cells := range findings.ByTrace(r.cells) {
		t := &traceSection{Words: findings.Words{TraceFindings: found.GetTraces()[i]}, ID: fmt.Sprint("trace", i+1), cells: cells, curves: findings.Curves(cells)}
		if at := slices.IndexFunc(stored, func(s *cachegridv1.Trace) bool { return s.GetId() == t.GetTrace() }); at >= 0 {
			t.Stored = stored[at]
		}
		for _, cell := range cells {
			if cell.GetMetrics() != nil {
				t.Measured = cell
			} else if cell.GetError() != "" {
				t.Failed = append(t.Failed, cell)
			}
		}
		if i >= mostTracesCharted {
			t.Notes = append(t.Notes, fmt.Sprintf("Only the first %d traces have charts.", mostTracesCharted))
		} else if err := t.gather(ctx, api, r.Experiment); err != nil {
			return nil, err
		}
		r.Traces = append(r.Traces, t)
	}
	return r, nil
}

func (t *traceSection) gather(ctx context.Context, api *client.Client, experiment *cachegridv1.Experiment) error {
	if t.Measured == nil {
		return nil
	}
	t.chooseCurves()
	sizes := findings.PerSize(t.cells)
	for _, metric := range findings.Metrics {
		t.BySize, t.Heat = append(t.BySize, t.againstSize(metric)), append(t.Heat, t.heatMap(metric, spread(sizes, mostHeatColumns)))
	}
	if len(t.curves) > mostHeatRows || len(sizes) > mostHeatColumns {
		t.Notes = append(t.Notes, fmt.Sprintf("The heat map has at most %d policies and %d sizes. The CSV has every cell.", mostHeatRows, mostHeatColumns))
	}
	for _, size := range spread(sizes, mostSizesDetailed) {
		if err := t.addOverTime(ctx, api, experiment, size); err != nil {
			return err
		}
	}
	t.addTrees(sizes)
	return t.addWorkload(ctx, api)
}

// spread returns at most so many items, evenly spaced, with the first and the last.
func spread[T any](items []T, most int) []T {
	if len(items) <= most {
		return items
	}
	chosen := make([]T, most)
	for i := range chosen {
		chosen[i] = items[i*(len(items)-1)/(most-1)]
	}
	return chosen
}

// Charts returns every chart, each with a name of its own.
func (r *Report) Charts() []chart.Chart {
	var all []chart.Chart
	for _, t := range r.Traces {
		charts := slices.Concat(t.BySize, t.Heat)
		for _, p := range t.OverTime {
			for _, c := range p.Charts {
				c.Title += ", cache of " + p.Label
				charts = append(charts, c)
			}
		}
		if t.Workload != nil {
			charts = append(charts, t.Workload.Charts...)
		}
		for _, c := range charts {
			if len(r.Traces) > 1 {
				c.Name = t.ID + "-" + c.Name
			}
			all = append(all, c)
		}
	}
	return all
}

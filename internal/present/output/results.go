package output

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/cachegrid/cachegrid/internal/present/findings"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// Results prints an experiment's cells and, except in CSV, its findings. Of its traces, any may be
// missing: they can be deleted.
func Results(w io.Writer, format Format, results *cachegridv1.GetResultsResponse, traces []*cachegridv1.Trace, targets ...findings.Target) error {
	switch format {
	case CSV:
		return layoutOf(results.GetCells()).writeTotalsCSV(w, results.GetCells())
	case JSON:
		return resultsJSON(w, results, traces, findings.Of(results.GetCells(), targets))
	default:
		if err := resultsTable(w, results); err != nil {
			return err
		}
		return briefFindings(w, results, targets)
	}
}

func resultsJSON(w io.Writer, results *cachegridv1.GetResultsResponse, traces []*cachegridv1.Trace, found *cachegridv1.Findings) error {
	experiment, err := MessageJSON(results.GetExperiment())
	if err != nil {
		return err
	}
	document := struct {
		Experiment json.RawMessage   `json:"experiment"`
		Traces     []json.RawMessage `json:"traces"`
		Cells      []json.RawMessage `json:"cells"`
		Findings   json.RawMessage   `json:"findings"`
	}{Experiment: experiment, Traces: make([]json.RawMessage, len(traces))}
	for i, trace := range traces {
		if document.Traces[i], err = MessageJSON(trace); err != nil {
			return err
		}
	}
	fields := layoutOf(results.GetCells()).totalsJSON()
	for _, c := range results.GetCells() {
		document.Cells = append(document.Cells, fields.object(part{cell: c}))
	}
	if document.Findings, err = MessageJSON(found); err != nil {
		return err
	}
	return Indented(w, document)
}

func resultsTable(w io.Writer, results *cachegridv1.GetResultsResponse) error {
	experiment := results.GetExperiment()
	sizes := len(experiment.GetSizes())
	for cells := range slices.Chunk(results.GetCells(), sizes*len(experiment.GetPolicies())) {
		if len(experiment.GetTraces()) > 1 {
			fmt.Fprintf(w, "Trace %s\n", Printable(cells[0].GetTraceName()))
		}
		rows := [][]string{{"SIZE", "POLICY", "     HR", "    BHR", "    DSR", "MISS ENTROPY"}}
		for _, group := range rivals(cells, sizes) {
			rows = append(append(rows, sizeRows(group)...), make([]string, len(rows[0])))
		}
		if err := aligned(w, rows); err != nil {
			return err
		}
		if i := slices.IndexFunc(cells, func(c *cell) bool { return ifSucceeded(c) != nil }); i >= 0 {
			fmt.Fprintln(w, measurementNote(cells[i]))
		}
	}
	if _, err := fmt.Fprintln(w, "* The best online policy at that size."); err != nil {
		return err
	}
	estimateNotes(w, results.GetCells())
	return detailsByTrace(w, results.GetCells())
}

// rivals groups one trace's cells by size. Trees that name their own sizes compete where their totals are equal.
func rivals(cells []*cell, sizes int) [][]*cell {
	if findings.IsTree(cells[0]) && cells[0].GetSize() == "" {
		var groups [][]*cell
		for _, size := range findings.PerSize(cells) {
			groups = append(groups, slices.DeleteFunc(slices.Clone(cells), func(c *cell) bool { return c.GetCapacity() != size.GetCapacity() }))
		}
		return groups
	}
	groups := make([][]*cell, sizes)
	for i, c := range cells {
		groups[i%sizes] = append(groups[i%sizes], c)
	}
	return groups
}

var tableRatios = []func(*metrics) float64{(*metrics).GetHr, (*metrics).GetBhr, (*metrics).GetDsr}

// sizeRows returns the rows of the cells of one size, and beneath them the ceiling.
func sizeRows(group []*cell) [][]string {
	best := make([]float64, len(tableRatios))
	for _, c := range group {
		for i, ratio := range tableRatios {
			if c.GetKind() == cachegridv1.Policy_KIND_ONLINE {
				best[i] = max(best[i], ratio(c.GetMetrics()))
			}
		}
	}
	var rows [][]string
	var ceiling *cachegridv1.Ratios
	for _, c := range group {
		row := []string{"", c.GetPolicy()}
		online := c.GetKind() == cachegridv1.Policy_KIND_ONLINE
		if !online {
			row[1] += " (" + Word(c.GetKind()) + ")"
		}
		if ifSucceeded(c) == nil {
			rows = append(rows, append(row, "      -", "      -", "      -", strings.TrimSuffix(Word(c.GetState())+": "+c.GetError(), ": ")))
			continue
		}
		for i, ratio := range tableRatios {
			figure := ratio(c.GetMetrics())
			if row = append(row, ratioText(c.GetMetrics(), figure)); online && figure == best[i] && figure > 0 {
				row[len(row)-1] += "*"
			}
		}
		rows, ceiling = append(rows, append(row, missEntropy(c.GetMetrics(), "%7.2f bits"))), c.GetCeiling()
	}
	rows[0][0] = sizeLabel(group[0])
	if ceiling != nil {
		rows = append(rows, []string{"", "ceiling (infinite cache)", percent(ceiling.GetHr()), percent(ceiling.GetBhr()), percent(ceiling.GetDsr()), ""})
	}
	return rows
}

func sizeLabel(c *cell) string {
	words := findings.Words{TraceFindings: &cachegridv1.TraceFindings{Hierarchical: findings.IsTree(c), CountsObjects: c.GetCountsObjects()}}
	return words.Size(c.GetSize(), c.GetCapacity())
}

func measurementNote(c *cell) string {
	note := "Measured " + Count(c.GetMetrics().GetRequests(), "request")
	if c.GetWarmupRequests() > 0 {
		note += " after a warm-up of " + Count(c.GetWarmupRequests(), "request")
	}
	note += fmt.Sprintf(", with an entropy of %.2f bits.", c.GetMetrics().GetEntropyIn())
	if share := c.GetModelledDelayShare(); share > 0 {
		note += fmt.Sprintf(" DSR rests on modelled delays for %.4g%% of them.", 100*share)
	}
	return note
}

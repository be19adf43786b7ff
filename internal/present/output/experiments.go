package output

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/cachegrid/cachegrid/internal/cluster/grid"
	"github.com/cachegrid/cachegrid/internal/present/findings"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// Progress returns, say, "running, 3 of 12 cells finished, 1 failed".
func Progress(experiment *cachegridv1.Experiment) string {
	progress := fmt.Sprintf("%s, %d of %s finished", Word(experiment.GetState()), experiment.GetCellsFinished(), Count(int64(experiment.GetCells()), "cell"))
	if experiment.GetCellsFailed() > 0 {
		progress += fmt.Sprintf(", %d failed", experiment.GetCellsFailed())
	}
	return progress
}

// Experiment prints what was submitted, and how far it has come.
func Experiment(w io.Writer, experiment *cachegridv1.Experiment) error {
	separator := " "
	if experiment.GetHierarchy() != nil {
		separator = "; "
	}
	rows := [][]string{
		{"Experiment", experiment.GetId()},
		{"Name", experiment.GetName()},
		{"State", Progress(experiment)},
		{"Traces", strings.Join(experiment.GetTraces(), " ")},
		{"Trace names", strings.Join(experiment.GetTraceNames(), ", ")},
		{"Policies", strings.Join(experiment.GetPolicies(), separator)},
		{"Sizes", strings.Join(experiment.GetSizes(), separator)},
		{"Rules", rulesText(experiment.GetRules())},
		{"Warm-up", experiment.GetWarmup()},
		{"Window", experiment.GetWindow()},
		{"Seed", fmt.Sprint(experiment.GetSeed())},
		{"Submitted", clockTime(experiment.GetCreateTime())},
		{"Ended", clockTime(experiment.GetEndTime())},
	}
	rows = slices.DeleteFunc(rows, func(row []string) bool { return row[1] == "" })
	return aligned(w, append(rows, labelled("Notice", experiment.GetNotices())...))
}

func rulesText(rules *cachegridv1.Rules) string {
	var parts []string
	for _, list := range grid.RuleLists(cmp.Or(rules, &cachegridv1.Rules{})) {
		if len(*list.Values) > 0 {
			parts = append(parts, list.Name+"="+strings.Join(*list.Values, ","))
		}
	}
	return strings.Join(parts, " ")
}

// traceNames returns the ids where a server gives no names.
func traceNames(experiment *cachegridv1.Experiment) []string {
	if names := experiment.GetTraceNames(); len(names) > 0 {
		return names
	}
	return experiment.GetTraces()
}

// Experiments prints a line for each experiment.
func Experiments(w io.Writer, list *cachegridv1.ListExperimentsResponse) error {
	rows := [][]string{{"ID", "NAME", "TRACES", "SUBMITTED", "STATE"}}
	for _, experiment := range list.GetExperiments() {
		rows = append(rows, []string{experiment.GetId(), experiment.GetName(), findings.Names(traceNames(experiment)), clockTime(experiment.GetCreateTime()), Progress(experiment)})
	}
	return aligned(w, rows)
}

// Event prints a line for each thing that a watch reports.
func Event(w io.Writer, event *cachegridv1.WatchExperimentResponse) error {
	var lines []string
	if experiment := event.GetExperiment(); experiment != nil {
		lines = append(lines, fmt.Sprintf("experiment %s: %s", experiment.GetId(), Progress(experiment)))
	}
	if c := event.GetCell(); c != nil {
		line := fmt.Sprintf("cell %d (%s, %s, %s): %s", c.GetIndex(), c.GetTraceName(), c.GetPolicy(), c.GetSize(), Word(c.GetState()))
		if c.GetWorker() != "" {
			line += " on " + c.GetWorker()
		}
		if c.GetMetrics() != nil {
			line += ": " + ratios(c.GetMetrics())
		} else if c.GetError() != "" {
			line += ": " + c.GetError()
		}
		lines = append(lines, line)
	}
	for _, window := range event.GetWindows() {
		lines = append(lines, fmt.Sprintf("cell %d, window %d: %s", window.GetCell(), window.GetIndex(), ratios(window.GetMetrics())))
	}
	for _, line := range lines {
		if _, err := fmt.Fprintln(w, Printable(line)); err != nil {
			return err
		}
	}
	return nil
}

func ratios(m *metrics) string {
	if m.GetEstimated() {
		return fmt.Sprintf("estimated HR %.1f%%, BHR %.1f%%, DSR %.1f%%", 100*m.GetHr(), 100*m.GetBhr(), 100*m.GetDsr())
	}
	return fmt.Sprintf("HR %.2f%%, BHR %.2f%%, DSR %.2f%%, entropy %.2f bits in and %.2f missed",
		100*m.GetHr(), 100*m.GetBhr(), 100*m.GetDsr(), m.GetEntropyIn(), m.GetEntropyMiss())
}

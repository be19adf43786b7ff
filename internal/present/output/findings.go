package output

import (
	"fmt"
	"io"
	"strings"

	"github.com/cachegrid/cachegrid/internal/present/findings"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// Findings prints all of an experiment's findings.
func Findings(w io.Writer, response *cachegridv1.GetFindingsResponse) error {
	return findingsText(w, response.GetFindings(), true)
}

// briefFindings prints nothing for a single cell, which has no rival.
func briefFindings(w io.Writer, results *cachegridv1.GetResultsResponse, targets []findings.Target) error {
	if len(results.GetCells()) == 1 && len(targets) == 0 {
		return nil
	}
	fmt.Fprintln(w)
	found := findings.Of(results.GetCells(), targets)
	for _, trace := range found.GetTraces() {
		trace.SampleWarnings = nil // the table of cells has given them
	}
	return findingsText(w, found, false)
}

// findingsText prints the findings in full, or briefly enough to follow the table of cells.
func findingsText(w io.Writer, found *cachegridv1.Findings, full bool) error {
	several := len(found.GetTraces()) > 1
	var blocks [][][]string // each is a table or some lines
	for _, trace := range found.GetTraces() {
		words, heading := findings.Words{TraceFindings: trace}, "Findings"
		if trace.GetEstimated() {
			heading = "Estimated findings"
		}
		if several {
			heading += " on " + trace.GetTraceName()
		}
		metrics := words.Telling()
		if full {
			metrics = findings.Metrics
		}
		if len(trace.GetSizes()) > 0 {
			blocks = append(blocks, bestRows(words, heading, metrics))
		}
		if full && words.Hits() {
			blocks = append(blocks, unbeatenRows(words), scoreRows("NORMALIZED SCORE", trace.GetScores()))
		}
		blocks = append(blocks, oneColumn(conclusions(words, metrics)))
	}
	if several && full {
		blocks = append(blocks, scoreRows("SCORE ON ALL TRACES", found.GetScores()))
	} else if several && len(found.GetScores()) > 1 {
		blocks = append(blocks, [][]string{{"Best over all traces: " + leaders(found.GetScores(), []findings.Metric{findings.HR, findings.BHR})}})
	}
	for i, block := range blocks {
		if i > 0 {
			fmt.Fprintln(w)
		}
		if err := aligned(w, block); err != nil {
			return err
		}
	}
	return nil
}

func oneColumn(lines []string) [][]string {
	rows := make([][]string, len(lines))
	for i, line := range lines {
		rows[i] = []string{line}
	}
	return rows
}

func bestRows(words findings.Words, heading string, metrics []findings.Metric) [][]string {
	rows := [][]string{{heading}, {"", "SIZE", "BEST POLICY", "       ", "OVER LRU", "TO BOUND", "LRU WOULD NEED"}}
	for _, metric := range metrics {
		label := metric.Short()
		for _, size := range words.GetSizes() {
			best := metric.Best(size)
			rows = append(rows, []string{
				label, words.Size(size.GetSize(), size.GetCapacity()), findings.Names(best.GetPolicies()), percent(best.GetRatio()),
				fmt.Sprintf("%8s", findings.Gain(best)), fmt.Sprintf("%8s", findings.Points(best.GetGapToBound())), words.Match(best, size.GetCapacity()),
			})
			label = ""
		}
	}
	for i := 1; i < len(rows) && words.GetHierarchical(); i++ {
		rows[i] = rows[i][:len(rows[i])-1] // nothing is interpolated
	}
	return rows
}

func unbeatenRows(words findings.Words) [][]string {
	rows := [][]string{{"SIZE", "UNBEATEN ON BOTH HR AND BHR"}}
	for _, size := range words.GetSizes() {
		rows = append(rows, []string{words.Size(size.GetSize(), size.GetCapacity()), strings.Join(size.GetUnbeatenPolicies(), ", ")})
	}
	return rows
}

func scoreRows(heading string, scores []*cachegridv1.Score) [][]string {
	rows := [][]string{{heading, "   HR", "  BHR", "  DSR"}}
	for _, score := range scores {
		row := []string{score.GetPolicy()}
		for _, metric := range findings.Metrics {
			row = append(row, findings.Score(metric.Of(score.GetScore())))
		}
		rows = append(rows, row)
	}
	return rows
}

func conclusions(words findings.Words, metrics []findings.Metric) []string {
	var lines []string
	if len(words.GetScores()) > 1 && len(words.GetSizes()) > 1 && words.Hits() {
		lines = append(lines, "Best over all sizes: "+leaders(words.GetScores(), metrics))
	}
	for _, target := range words.GetTargets() {
		lines = append(lines, words.Target(target))
	}
	if len(words.GetSizes()) > 0 {
		lines = append(lines, "Differences are in points. "+words.Bound())
	}
	return append(lines, words.Caveats()...)
}

func leaders(scores []*cachegridv1.Score, metrics []findings.Metric) string {
	var parts []string
	for _, metric := range metrics {
		policies, score := findings.Leaders(scores, metric)
		parts = append(parts, fmt.Sprintf("%s for %s (score %s)", findings.Names(policies), metric.Short(), findings.Score(score)))
	}
	return strings.Join(parts, "; ") + "."
}

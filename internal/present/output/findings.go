package output

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/cachegrid/cachegrid/internal/present/findings"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// Findings prints all of an experiment's findings.
func Findings(w io.Writer, response *cachegridv1.GetFindingsResponse) error {
	var text page
	for _, trace := range response.GetFindings().GetTraces() {
		words := findings.Words{TraceFindings: trace}
		text.lines(words.Heading(response.GetFindings()))
		text.findings(words)
	}
	text.overall(response.GetFindings())
	return text.print(w)
}

func (p *page) findings(words findings.Words) {
	if len(words.GetSizes()) > 0 {
		p.table(bestRows(words))
		p.lines("Differences are in points, ± a 95% interval. " + words.Bound())
	}
	if words.Hits() {
		p.table(unbeatenRows(words))
		p.table(scoreRows("NORMALIZED SCORE", words.GetScores()))
		p.table(scoreRows("SCORE OVER THE REQUESTS", words.GetCumulativeScores()))
	}
	p.table(entropyRows(words))
	p.table(costRows(words))
	p.lines(notes(words)...)
	p.lines(words.Conclusions()...)
}

func (p *page) overall(found *cachegridv1.Findings) {
	if findings.SeveralTraces(found) && findings.OneQuestion(found) {
		p.table(scoreRows("SCORE ON ALL TRACES", found.GetScores()))
	}
	p.lines(overTraces(found)...)
}

// overTraces returns the sentences that span traces or rules.
func overTraces(found *cachegridv1.Findings) []string {
	var lines []string
	if findings.SeveralTraces(found) && findings.OneQuestion(found) && len(found.GetScores()) > 1 &&
		!slices.ContainsFunc(found.GetTraces(), (*cachegridv1.TraceFindings).GetTooShort) {
		lines = append(lines, "The highest score over all traces: "+leaders(found.GetScores(), []findings.Metric{findings.HR, findings.BHR}))
	}
	for _, ttl := range found.GetTtls() {
		lines = append(lines, findings.LongerTTL(found, ttl))
	}
	return lines
}

func bestRows(words findings.Words) [][]string {
	heading := "Findings"
	if words.GetEstimated() {
		heading = "Estimated findings"
	}
	rows := [][]string{{heading}, {"", "SIZE", "HIGHEST", "       ", "TIED WITH", "OVER LRU", "TO BOUND", "LRU WOULD NEED"}}
	for _, metric := range findings.Metrics {
		label := metric.Short()
		for _, size := range words.GetSizes() {
			best := metric.Best(size)
			rows = append(rows, []string{
				label, words.Size(size.GetSize(), size.GetCapacity()), words.List(best.GetPolicies()), percent(best.GetRatio()), words.Ties(size, metric),
				findings.Gain(best), fmt.Sprintf("%8s", findings.Points(best.GetGapToBound())), words.Match(best, size.GetCapacity()),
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
	var rows [][]string
	for _, score := range scores {
		row := []string{score.GetPolicy()}
		for _, metric := range findings.Metrics {
			row = append(row, findings.Score(metric.Of(score.GetScore())))
		}
		rows = append(rows, row)
	}
	return headed(rows, heading, "   HR", "  BHR", "  DSR")
}

func entropyRows(words findings.Words) [][]string {
	var rows [][]string
	for _, size := range words.EntropyRankings() {
		label := words.Size(size.GetSize(), size.GetCapacity())
		for _, tree := range size.GetByEntropy() {
			rows, label = append(rows, []string{label, words.Name(tree.GetPolicy()), findings.Bits(tree), percent(tree.GetHr())}), ""
		}
	}
	return headed(rows, "SIZE", "TREE", "ENTROPY THAT LEAVES IT", "     HR")
}

func costRows(words findings.Words) [][]string {
	var rows [][]string
	for _, size := range words.GetSizes() {
		if cost := size.GetCost(); cost != nil {
			rows = append(rows, []string{
				words.Size(size.GetSize(), size.GetCapacity()), words.Name(cost.GetPolicy()),
				findings.Money(cost.GetStorage()), findings.Money(cost.GetOrigin()), findings.Money(cost.GetTotal()), findings.TotalOf(size.GetLruCost()),
			})
		}
	}
	return headed(rows, "SIZE", "CHEAPEST POLICY", "STORAGE", "ORIGIN", "A MONTH", "WITH LRU")
}

// headed puts a header over rows, if there are any.
func headed(rows [][]string, header ...string) [][]string {
	if len(rows) == 0 {
		return nil
	}
	return append([][]string{header}, rows...)
}

func leaders(scores []*cachegridv1.Score, metrics []findings.Metric) string {
	var parts []string
	for _, metric := range metrics {
		policies, score := findings.Leaders(scores, metric)
		parts = append(parts, fmt.Sprintf("%s for %s (score %s)", findings.Names(policies), metric.Short(), findings.Score(score)))
	}
	return strings.Join(parts, "; ") + "."
}

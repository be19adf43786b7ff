package output

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// Trace says what a trace holds, and what became of the log's lines.
func Trace(w io.Writer, trace *cachegridv1.Trace) error { return aligned(w, traceRows(trace, nil)) }

func traceRows(trace *cachegridv1.Trace, unusedColumns []string) [][]string {
	report := trace.GetReport()
	var rows [][]string
	add := func(label, format string, args ...any) {
		rows = append(rows, []string{label, fmt.Sprintf(format, args...)})
	}
	if trace.GetId() != "" {
		add("Trace", "%s (%s)", trace.GetName(), trace.GetId())
	}
	for _, format := range report.GetFormats() {
		add("Format", "%s", describeFormat(format))
	}
	if len(unusedColumns) > 0 {
		add("Not used", "%s", strings.Join(unusedColumns, ", "))
	}
	if report.GetLines() > 0 { // a generated trace has none
		add("Kept", "%s of %s", humanize.Comma(report.GetKept()), Count(report.GetLines(), "line"))
	}
	var reasons []string
	for _, drop := range report.GetDropped() {
		reasons = append(reasons, fmt.Sprintf("%s: %s", drop.GetReason(), humanize.Comma(drop.GetLines())))
	}
	rows = append(rows, labelled("Dropped", reasons)...)
	for _, line := range report.GetMalformed() {
		add("Malformed", "%s:%d: %s: %s", line.GetFile(), line.GetLine(), line.GetReason(), line.GetText())
	}
	contents := Count(trace.GetRequests(), "request") + " for " + Count(trace.GetObjects(), "object")
	if trace.GetHasSizes() {
		contents += fmt.Sprintf("; %s requested, %s footprint", amount(trace.GetBytes(), true), amount(trace.GetFootprint(), true))
	}
	add("Holds", "%s", contents)
	counts := trace.GetCounts()
	if kinds := describeCounts(counts); kinds != "" {
		add("With", "%s", kinds)
	}
	if logged := counts.GetLoggedHits() + counts.GetLoggedMisses(); logged > 0 {
		add("Logged", "a hit ratio of %.2f%%, in %s with a cache status", 100*float64(counts.GetLoggedHits())/float64(logged), Count(logged, "request"))
	}
	if trace.GetFirstTime() != nil {
		add("Spans", "%s", spanOf(trace)+" from "+clockTime(trace.GetFirstTime()))
	}
	return append(rows, labelled("Notice", report.GetNotices())...)
}

// spanOf gives a long span in years, since a time.Duration ends at 292 of them.
func spanOf(trace *cachegridv1.Trace) string {
	first, last := trace.GetFirstTime().AsTime(), trace.GetLastTime().AsTime()
	if years := last.Year() - first.Year(); years >= 10 {
		return fmt.Sprintf("about %d years", years)
	}
	return last.Sub(first).String()
}

// describeCounts lists what a trace has beyond reads of whole objects that never expire.
func describeCounts(counts *cachegridv1.TraceCounts) string {
	var parts []string
	for _, kind := range []struct {
		count int64
		noun  string
	}{
		{counts.GetWrites(), "write"},
		{counts.GetDeletes(), "delete"},
		{counts.GetWithTtl(), "TTL"},
		{counts.GetPartial(), "partial read"},
		{counts.GetLookups(), "empty read"},
		{counts.GetUncacheable(), "uncacheable request"},
	} {
		if kind.count > 0 {
			parts = append(parts, Count(kind.count, kind.noun))
		}
	}
	return strings.Join(parts, ", ")
}

// labelled returns a row for each line, with the label on the first.
func labelled(label string, lines []string) [][]string {
	var rows [][]string
	for _, line := range lines {
		rows, label = append(rows, []string{label, line}), ""
	}
	return rows
}

func describeFormat(format *cachegridv1.ReadReport_Format) string {
	description := format.GetName()
	if format.GetFiles() > 1 {
		description += ", " + Count(int64(format.GetFiles()), "file")
	}
	var taken []string
	for _, role := range slices.Sorted(maps.Keys(format.GetColumns())) {
		taken = append(taken, role+"="+format.GetColumns()[role])
	}
	if len(taken) > 0 {
		description += " (" + strings.Join(taken, ", ") + ")"
	}
	return description
}

// Traces prints a line for each trace.
func Traces(w io.Writer, list *cachegridv1.ListTracesResponse) error {
	rows := [][]string{{"ID", "NAME", "REQUESTS", "OBJECTS", "FOOTPRINT", "STORED"}}
	for _, trace := range list.GetTraces() {
		rows = append(rows, []string{
			trace.GetId(), strings.Join(trace.GetNames(), ", "), humanize.Comma(trace.GetRequests()), humanize.Comma(trace.GetObjects()),
			amount(trace.GetFootprint(), trace.GetHasSizes()), clockTime(trace.GetCreateTime()),
		})
	}
	return aligned(w, rows)
}

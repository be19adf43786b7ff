package output

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/cachegrid/cachegrid/internal/logs/logprobe"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// Inspection is what reading made of a log, as far as it came.
type Inspection struct {
	Trace *cachegridv1.Trace
	Probe *logprobe.Probe
	// Error is why reading failed, if it did.
	Error string
	// FirstLines are set where no line could be read.
	FirstLines []string
}

// droppedLine is the first line that was dropped for a reason.
type droppedLine struct {
	Reason string `json:"reason"`
	Lines  int64  `json:"lines"`
	File   string `json:"file"`
	Line   int64  `json:"line"`
	Text   string `json:"text"`
}

func (seen Inspection) dropped() []droppedLine {
	lines := []droppedLine{}
	for _, drop := range seen.Trace.GetReport().GetDropped() {
		first := seen.Probe.Dropped[drop.GetReason()]
		lines = append(lines, droppedLine{drop.GetReason(), drop.GetLines(), first.File, first.Number, first.Text})
	}
	return lines
}

// timeOf is empty in a log without times.
func (seen Inspection) timeOf(r logprobe.Request) string {
	if seen.Trace.GetFirstTime() == nil {
		return ""
	}
	return time.UnixMicro(r.Time).UTC().Format(time.RFC3339Nano)
}

// Inspect prints how a log was read.
func Inspect(w io.Writer, format Format, seen Inspection) error {
	if format == JSON {
		return inspectionJSON(w, seen)
	}
	if seen.Trace.GetReport().GetLines() == 0 {
		return aligned(w, labelled("Starts with", seen.FirstLines))
	}
	if seen.Error != "" {
		fmt.Fprint(w, "Reading failed. This is what it had got to.\n\n")
	}
	if err := aligned(w, traceRows(seen.Trace, seen.Probe.Unused)); err != nil {
		return err
	}
	var dropped [][]string
	for i, d := range seen.dropped() {
		if i == 0 {
			dropped = [][]string{{"DROPPED", "LINES", "FIRST AT", "TEXT"}}
		}
		dropped = append(dropped, []string{d.Reason, humanize.Comma(d.Lines), fmt.Sprintf("%s:%d", d.File, d.Line), d.Text})
	}
	return tables(w, nil, seen.requestTable(), dropped)
}

// requestTable has an optional column only if a row has a value in it.
func (seen Inspection) requestTable() [][]string {
	requests := seen.Probe.Requests
	if len(requests) == 0 {
		return nil
	}
	rows := make([][]string, 1+len(requests))
	for _, column := range []struct {
		title    string
		optional bool
		cell     func(logprobe.Request) string
	}{
		{"TIME", false, seen.timeOf},
		{"OPERATION", true, func(r logprobe.Request) string { return r.Operation }},
		{"OBJECT", false, func(r logprobe.Request) string { return fmt.Sprint(r.Object) }},
		{"SIZE", false, func(r logprobe.Request) string { return fmt.Sprint(r.Size) }},
		{"SERVED", true, func(r logprobe.Request) string { return textIf(r.Served != r.Size, fmt.Sprint(r.Served)) }},
		{"TTL", true, func(r logprobe.Request) string { return textIf(r.TTL != 0, ttlText(r.TTL)) }},
		{"CACHE", true, func(r logprobe.Request) string { return r.Cache }},
		{"DELAY", false, func(r logprobe.Request) string {
			return (time.Duration(r.Delay) * time.Microsecond).String() + textIf(r.Modelled, " (modelled)")
		}},
		{"CLIENT", false, func(r logprobe.Request) string { return r.Client }},
		{"HOST", false, func(r logprobe.Request) string { return r.Host }},
		{"KEY", false, func(r logprobe.Request) string { return r.Key }},
	} {
		if column.optional && !slices.ContainsFunc(requests, func(r logprobe.Request) bool { return column.cell(r) != "" }) {
			continue
		}
		rows[0] = append(rows[0], column.title)
		for i, r := range requests {
			rows[i+1] = append(rows[i+1], orDash(column.cell(r)))
		}
	}
	return rows
}

// ttlText is in seconds, as logs have it. A time.Duration would overflow.
func ttlText(microseconds int64) string {
	return strconv.FormatFloat(float64(microseconds)/1e6, 'f', -1, 64) + "s"
}

func textIf(wanted bool, text string) string {
	if !wanted {
		return ""
	}
	return text
}

func orDash(field string) string {
	if field == "" {
		return "-"
	}
	return field
}

func inspectionJSON(w io.Writer, seen Inspection) error {
	type request struct {
		Time        string `json:"time,omitempty"`
		Key         string `json:"key"`
		Object      uint32 `json:"object"`
		Size        int64  `json:"size"`
		DelayMicros int64  `json:"delay_micros"`
		Modelled    bool   `json:"modelled"`
		Client      string `json:"client,omitempty"`
		Host        string `json:"host,omitempty"`
		Operation   string `json:"operation,omitempty"`
		Served      int64  `json:"served"`
		TTLMicros   int64  `json:"ttl_micros,omitempty"`
		Cache       string `json:"cache,omitempty"`
	}
	described, err := MessageJSON(seen.Trace)
	if err != nil {
		return err
	}
	requests := []request{}
	for _, r := range seen.Probe.Requests {
		requests = append(requests, request{seen.timeOf(r), r.Key, r.Object, r.Size, r.Delay, r.Modelled, r.Client, r.Host, r.Operation, r.Served, r.TTL, r.Cache})
	}
	return Indented(w, struct {
		Trace      json.RawMessage `json:"trace"`
		Requests   []request       `json:"requests"`
		Dropped    []droppedLine   `json:"dropped"`
		Unused     []string        `json:"unused_columns,omitempty"`
		Error      string          `json:"error,omitempty"`
		FirstLines []string        `json:"first_lines,omitempty"`
	}{described, requests, seen.dropped(), seen.Probe.Unused, seen.Error, seen.FirstLines})
}

package report

import (
	"bytes"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"strings"
	"sync"

	"github.com/dustin/go-humanize"

	"github.com/cachegrid/cachegrid/internal/present/chart"
	"github.com/cachegrid/cachegrid/internal/present/findings"
	"github.com/cachegrid/cachegrid/internal/present/output"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// mostCellsEmbedded keeps the totals that the file carries to about a megabyte.
const mostCellsEmbedded = 1000

var (
	//go:embed report.html
	layout string
	//go:embed report.css
	style string
)

// Stylesheet styles the report, and the web page that shows it.
func Stylesheet() string {
	// Pointing at a policy in the legend fades the others.
	var sheet strings.Builder
	sheet.WriteString(style)
	for s := range chart.Style(chart.Styles) {
		fmt.Fprintf(&sheet, "section:has(.key:hover):not(:has(.key%d:hover)) figure path[style*=%q i] { opacity: .1 }\n", s, s.Colour())
	}
	return sheet.String()
}

//nolint:gosec // gonum/plot escapes the text in its SVG, and the stylesheet is our own
var page = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("report").Funcs(template.FuncMap{
		"stylesheet": func() template.CSS { return template.CSS(Stylesheet()) },
		"svg":        func(drawing interface{ Inline() string }) template.HTML { return template.HTML(drawing.Inline()) },
		"reference":  func() chart.Style { return chart.Reference },
		"metrics":    func() []findings.Metric { return findings.Metrics },
		"best":       func(m findings.Metric, size *cachegridv1.SizeFindings) *cachegridv1.Best { return m.Best(size) },
		"percent":    findings.Percent,
		"points":     findings.Points,
		"gain":       findings.Gain,
		"names":      findings.Names,
		"score":      findings.Score,
		"progress":   output.Progress,
		"word":       output.Word,
		"comma":      humanize.Comma,
		"bytes":      func(n int64) string { return humanize.IBytes(uint64(n)) },
		"bits":       bits,
		"twoLines":   func(size string) string { return strings.Replace(size, " = ", "\n", 1) },
		"middle":     func(panels []panel) int { return len(panels) / 2 },
		"join":       strings.Join,
		"json":       asJSON,
		"reading":    reading,
	}).Parse(layout))
})

// WriteHTML writes the report, or nothing if it cannot be made.
func (r *Report) WriteHTML(w io.Writer) error {
	var whole bytes.Buffer
	if err := page().Execute(&whole, r); err != nil {
		return err
	}
	_, err := whole.WriteTo(w)
	return err
}

func bits(entropy *float64) string {
	if entropy == nil {
		return "-"
	}
	return fmt.Sprintf("%.2f", *entropy)
}

func reading(stored *cachegridv1.Trace) (string, error) {
	var text strings.Builder
	err := output.Trace(&text, stored)
	return text.String(), err
}

// Title returns the experiment's name, or else its trace's.
func (r *Report) Title() string {
	switch {
	case r.Experiment.GetName() != "":
		return r.Experiment.GetName()
	case len(r.Traces) > 1:
		return output.Count(int64(len(r.Traces)), "trace")
	}
	return r.Traces[0].GetTraceName()
}

// Totals returns a URL that holds every cell's figures, or nothing if there are too many.
func (r *Report) Totals(format output.Format) (template.URL, error) {
	if len(r.cells) > mostCellsEmbedded {
		return "", nil
	}
	var stored []*cachegridv1.Trace
	for _, t := range r.Traces {
		if t.Stored != nil {
			stored = append(stored, t.Stored)
		}
	}
	var file bytes.Buffer
	err := output.Results(&file, format, &cachegridv1.GetResultsResponse{Experiment: r.Experiment, Cells: r.cells}, stored)
	return template.URL("data:application/octet-stream;base64," + base64.StdEncoding.EncodeToString(file.Bytes())), err //nolint:gosec // base64 has no markup
}

// answer is the policy to use for one metric.
type answer struct{ Metric, Policies, Reason string }

// Answers returns the policies with the highest score for each metric that says something of its own.
func (t *traceSection) Answers() []answer {
	if !t.Hits() || len(t.GetScores()) < 2 {
		return nil
	}
	var answers []answer
	for _, metric := range t.Telling() {
		policies, score := findings.Leaders(t.GetScores(), metric)
		reason := fmt.Sprintf("On average over the sizes, it has %.1f%% of the best figure at each.", min(100*score, 99.9))
		if sizes := t.GetSizes(); score == 1 && len(sizes) == 1 {
			reason = findings.Percent(metric.Best(sizes[0]).GetRatio()) + " at " + t.Size(sizes[0].GetSize(), sizes[0].GetCapacity()) + "."
		} else if score == 1 {
			reason = "No online policy in this grid passes it at any size."
		}
		answers = append(answers, answer{t.title(strings.ToLower(metric.Title)), findings.Names(policies), reason})
	}
	return answers
}

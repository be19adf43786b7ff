package output

import (
	"fmt"
	"io"
	"strings"

	"github.com/cachegrid/cachegrid/internal/present/findings"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

var estimateColumns = through(columns[*cachegridv1.Sample]{
	{"estimated", func(*cachegridv1.Sample) value { return value{"true", []byte("true")} }},
	{"sample", func(s *cachegridv1.Sample) value { return number(s.GetRate()) }},
	{"sampled_requests", func(s *cachegridv1.Sample) value { return integer(s.GetRequests()) }},
	{"sampled_objects", func(s *cachegridv1.Sample) value { return integer(s.GetObjects()) }},
	{"warnings", func(s *cachegridv1.Sample) value { return text(strings.Join(s.GetWarnings(), " ")) }},
}, func(p part) *cachegridv1.Sample { return p.cell.GetSample() })

// ratioText prints one of m's ratios. An estimate is marked, and has a digit less.
func ratioText(m *metrics, ratio float64) string {
	if m.GetEstimated() {
		return fmt.Sprintf("%7s", fmt.Sprintf("~%.1f%%", 100*ratio))
	}
	return percent(ratio)
}

// missEntropy prints a dash for a sample, which cannot tell it.
func missEntropy(m *metrics, format string) string {
	if m.GetEstimated() {
		return "-"
	}
	return fmt.Sprintf(format, m.GetEntropyMiss())
}

func estimateNote(c *cell) string {
	return fmt.Sprintf("~ Estimated from a sample of %.4g%% of the objects.", 100*c.GetSample().GetRate())
}

// estimateNotes explains the marks of a sample's estimates, and gives their warnings.
func estimateNotes(w io.Writer, g Grid) error {
	if g.Experiment.GetSample() == 0 {
		return nil
	}
	var cells []*cell
	if err := g.each(func(c *cell) error {
		cells = append(cells, c)
		return nil
	}); err != nil {
		return err
	}
	fmt.Fprintln(w, estimateNote(cells[0]))
	traces := findings.ByTrace(cells)
	for _, ofTrace := range traces {
		label := "Warning"
		if len(traces) > 1 {
			label += " on " + ofTrace[0].GetTraceName()
		}
		for _, warning := range findings.SampleWarnings(ofTrace) {
			fmt.Fprintln(w, Printable(label+": "+warning))
		}
	}
	return nil
}

package trace_test

import (
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/pkg/trace"
)

func TestLinesCostNoAllocation(t *testing.T) {
	const some = 600 // more than the lines that a format is found from
	for _, c := range allFormatCases() {
		if isBinary(c.format) || c.name == "csv" { // their last line is not a whole record
			continue
		}
		last := c.text[strings.LastIndex(strings.TrimSuffix(c.text, "\n"), "\n")+1:]
		options := optionsOf(c.option)
		if options.LogFormat == "" {
			options.Format = c.format
		}
		allocations := func(repeats int) float64 {
			sources := oneFile(c.text + strings.Repeat(last, repeats))
			return testing.AllocsPerRun(1, func() {
				must(trace.Read(t.Context(), sources, options, func(*trace.Batch) error { return nil }))
			})
		}
		if more := allocations(4*some) - allocations(some); more > some {
			t.Errorf("%s: %d more lines cost %.0f allocations", c.name, 3*some, more)
		}
	}
}

package findings

import (
	"fmt"
	"strings"

	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// SampleWarnings returns each warning of one trace's estimates once, with the cells that it is about.
func SampleWarnings(cells []*cachegridv1.Cell) []string {
	const mostNamed = 20
	var warnings []string
	about := map[string][]string{}
	for _, cell := range cells {
		for _, warning := range cell.GetSample().GetWarnings() {
			if about[warning] == nil {
				warnings = append(warnings, warning)
			}
			about[warning] = append(about[warning], cell.GetPolicy()+" at "+cell.GetSize())
		}
	}
	for i, warning := range warnings {
		names := about[warning]
		if len(names) == len(cells) {
			names = []string{"every cell"}
		} else if more := len(names) - mostNamed; more > 0 {
			names = append(names[:mostNamed], fmt.Sprintf("and %d more", more))
		}
		warnings[i] = fmt.Sprintf("%s That holds for %s.", warning, strings.Join(names, ", "))
	}
	return warnings
}

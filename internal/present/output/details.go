package output

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/dustin/go-humanize"
)

// detailTables prints what the options measured of one trace's cells.
func detailTables(w io.Writer, cells []*cell) error {
	cells = slices.DeleteFunc(slices.Clone(cells), func(c *cell) bool { return ifSucceeded(c) == nil })
	l := layoutOf(cells)
	var rows [][]string
	switch {
	case l.nodes:
		rows = nodeRows(cells)
	case l.averages:
		rows = [][]string{{"SIZE", "POLICY", "AVERAGE ENTROPY IN", "MISS"}}
		for _, c := range cells {
			m := c.GetMetrics()
			rows = append(rows, []string{c.GetSize(), c.GetPolicy(), average(m.AverageEntropyIn), average(m.AverageEntropyMiss)})
		}
	}
	if rows != nil {
		fmt.Fprintln(w)
		if err := aligned(w, rows); err != nil {
			return err
		}
		fmt.Fprintf(w, "Average entropy is in bits, over every run of %s; a %q stream has fewer.\n", Count(cells[0].GetEntropySpan(), "request"), tooShort)
	}
	if l.gaps == 0 {
		return nil
	}
	return gapTables(w, cells)
}

const tooShort = "short"

func average(bits *float64) string {
	if bits == nil {
		return tooShort
	}
	return fmt.Sprintf("%5.2f", *bits)
}

func nodeRows(cells []*cell) [][]string {
	rows := [][]string{{"CELL", "NODE", "POLICY", "SIZE", "REQUESTS", "     HR", "    BHR", "    DSR", "ENTROPY IN", "MISS", "AVERAGE IN", "MISS"}}
	for _, c := range cells {
		index := fmt.Sprint(c.GetIndex())
		for _, p := range withNodes([]part{{cell: c}}) {
			m := p.metrics()
			rows = append(rows, []string{
				index, p.name(), p.node.GetPolicy(), p.node.GetSize(), humanize.Comma(m.GetRequests()), percent(m.GetHr()), percent(m.GetBhr()), percent(m.GetDsr()),
				fmt.Sprintf("%5.2f", m.GetEntropyIn()), fmt.Sprintf("%5.2f", m.GetEntropyMiss()), average(m.AverageEntropyIn), average(m.AverageEntropyMiss),
			})
			index = ""
		}
		misses, origins := c.GetMetrics().GetRequests()-c.GetMetrics().GetHits(), c.GetOrigins()
		rows = append(rows, []string{
			"", "origins", Count(origins.GetHosts(), "host"), "", humanize.Comma(misses), "", "", "", fmt.Sprintf("%5.2f", origins.GetEntropy()), "", "", "",
		})
	}
	return rows
}

// gapTables prints, for each size, the hits of each policy beside the requests.
func gapTables(w io.Writer, cells []*cell) error {
	var sizes []string
	bySize := map[string][]*cell{}
	for _, c := range cells {
		if bySize[c.GetSize()] == nil {
			sizes = append(sizes, c.GetSize())
		}
		bySize[c.GetSize()] = append(bySize[c.GetSize()], c)
	}
	for _, size := range sizes {
		rows := [][]string{{"GAP FROM", "REQUESTS"}}
		for _, gap := range cells[0].GetHitsByGap() {
			rows = append(rows, []string{humanize.Comma(gap.GetMinGap()), humanize.Comma(gap.GetRequests())})
		}
		for _, c := range bySize[size] {
			rows[0] = append(rows[0], c.GetPolicy())
			for k := range rows[1:] {
				rows[k+1] = append(rows[k+1], humanize.Comma(gapAt(c, k).GetHits()))
			}
		}
		fmt.Fprintf(w, "\nHits by inter-reference gap at %s\n", Printable(cmp.Or(size, "each tree's sizes")))
		if err := aligned(w, rows); err != nil {
			return err
		}
	}
	return nil
}

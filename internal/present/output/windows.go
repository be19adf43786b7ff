package output

import (
	"fmt"
	"io"
	"slices"
	"strconv"

	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// Windows prints the windows that pages passes on. CSV and JSON stream, as there may be millions.
func Windows(w io.Writer, format Format, g Grid, pages func(visit func([]*cachegridv1.Window) error) error) error {
	each := func(write func([]part) error) error {
		return pages(func(windows []*cachegridv1.Window) error {
			for _, window := range windows {
				c, err := g.Cell(window.GetCell())
				if err == nil {
					err = write([]part{{cell: c, window: window}})
				}
				if err != nil {
					return err
				}
			}
			return nil
		})
	}
	switch l := g.layout(); format {
	case CSV:
		csv := l.windowsCSV().startCSV(w)
		if err := each(func(rows []part) error { return csv.write(withNodes(rows)) }); err != nil {
			return err
		}
		return csv.write(nil) // the header, if there was no window
	case JSON:
		return windowsJSON(w, l.windowsJSON(), each)
	default:
		if err := windowsTable(w, l, each); err != nil {
			return err
		}
		return estimateNotes(w, g)
	}
}

func windowsJSON(w io.Writer, fields columns[part], each func(func([]part) error) error) error {
	fmt.Fprint(w, `{"windows": [`)
	separator := ""
	err := each(func(rows []part) error {
		for _, row := range rows {
			if _, err := fmt.Fprintf(w, "%s\n  %s", separator, fields.object(row)); err != nil {
				return err
			}
			separator = ","
		}
		return nil
	})
	if err == nil {
		_, err = fmt.Fprintln(w, "\n]}")
	}
	return err
}

func windowsTable(w io.Writer, l layout, each func(func([]part) error) error) error {
	// row leaves out the fields of options that the experiment does not have.
	row := func(start []string, node string, figures, averages []string, state string) []string {
		if l.nodes {
			start = append(start, node)
		}
		if l.averages {
			figures = append(figures, averages...)
		}
		return slices.Concat(start, figures, []string{state})
	}
	table := [][]string{row([]string{"CELL", "POLICY", "SIZE", "WINDOW", "START"}, "NODE",
		[]string{"REQUESTS", "     HR", "    BHR", "    DSR", "ENTROPY IN", "ENTROPY MISS"}, []string{"AVERAGE IN", "AVERAGE MISS"}, "POLICY STATE")}
	logged, anyLogged := []string{" LOGGED"}, false
	err := each(func(parts []part) error {
		for _, p := range withNodes(parts) {
			window, m := p.window, p.metrics()
			if logged = append(logged, ""); m.LoggedHr != nil {
				logged[len(logged)-1], anyLogged = percent(m.GetLoggedHr()), true
			}
			start := clockTime(window.GetStartTime())
			if start == "" {
				start = strconv.FormatInt(window.GetFirstRequest(), 10)
			}
			table = append(table, row([]string{fmt.Sprint(window.GetCell()), p.cell.GetPolicy(), p.cell.GetSize(), fmt.Sprint(window.GetIndex()), start}, p.name(),
				[]string{
					fmt.Sprint(m.GetRequests()), ratioText(m, m.GetHr()), ratioText(m, m.GetBhr()), ratioText(m, m.GetDsr()),
					fmt.Sprintf("%.2f", m.GetEntropyIn()), missEntropy(m, "%.2f"),
				}, []string{average(m.AverageEntropyIn), average(m.AverageEntropyMiss)}, stateValue(window.GetPolicyState()).csv))
		}
		return nil
	})
	if err != nil {
		return err
	}
	for i, beside := 0, slices.Index(table[0], "    BHR"); anyLogged && i < len(table); i++ {
		table[i] = slices.Insert(table[i], beside, logged[i])
	}
	return aligned(w, table)
}

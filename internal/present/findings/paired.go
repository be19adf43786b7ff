package findings

import cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"

// Testable reports whether a cell has the requests and the windows to tell a lead from chance.
func Testable(cell *cachegridv1.Cell) bool {
	return cell.GetMetrics().GetRequests() >= fewestRequests && cell.GetWindows() > fewestBatches
}

// Margin returns half the 95% interval of the difference in a ratio between two Testable cells
// of the same traffic, given their windows, which may differ a little in what they hold. The reference is one of the two.
func Margin(reference *cachegridv1.Cell, a, b []*cachegridv1.Window, ratio func(*cachegridv1.Metrics) (part, whole int64)) float64 {
	windows := min(len(a), len(b))
	first, second := make([]tally, windows), make([]tally, windows)
	for i := range windows {
		partA, wholeA := ratio(a[i].GetMetrics())
		partB, whole := ratio(b[i].GetMetrics())
		scale := float64(whole) / float64(max(wholeA, 1))
		first[i][HR.place], second[i][HR.place] = share{float64(partA) * scale, float64(whole)}, share{float64(partB), float64(whole)}
	}
	return margin(first, second, HR, leastCorrelation(&cachegridv1.SizeFindings{FilledAtRequest: reference.FilledAtRequest, Reference: reference.GetMetrics()}))
}

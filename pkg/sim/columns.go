package sim

import "github.com/cachegrid/cachegrid/internal/engine/flat"

// requestRows returns which of so many rows are requests, in the memory of rows.
func requestRows(rows []int, n int, isRequest func(row int) bool) []int {
	rows = rows[:0]
	for row := range n {
		if isRequest(row) {
			rows = append(rows, row)
		}
	}
	return rows
}

func sum(values []int64) (total int64) {
	for _, value := range values {
		total += value
	}
	return total
}

func sumWhere(values []int64, chosen []bool) int64 {
	var sum int64
	for i, yes := range chosen[:len(values)] {
		sum += values[i] & -flat.OneIf(yes)
	}
	return sum
}

func count(chosen []bool) (total int64) {
	for _, yes := range chosen {
		total += flat.OneIf(yes)
	}
	return total
}

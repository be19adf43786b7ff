package logformat

import (
	"bytes"
	"fmt"
	"slices"
)

// enoughRows is how many it takes for a column's values to show what it is.
const enoughRows = 20

// columnOf returns a column's values, without the absent ones.
func columnOf(rows [][][]byte, column int) (values [][]byte) {
	for _, row := range rows {
		if column < len(row) && !isAbsent(row[column]) {
			values = append(values, row[column])
		}
	}
	return values
}

// sizeChanges counts the rows whose key has been seen, and those of them in which another column differs from the last time.
func sizeChanges(rows [][][]byte, key, size int) (repeats, changes int) {
	last := map[string][]byte{}
	for _, row := range rows {
		if max(key, size) >= len(row) {
			continue
		}
		if before, seen := last[string(row[key])]; seen {
			if repeats++; !bytes.Equal(before, row[size]) {
				changes++
			}
		}
		last[string(row[key])] = row[size]
	}
	return repeats, changes
}

// mostlyRises reports whether values are numbers that seldom fall, as times and counters are.
func mostlyRises(values [][]byte) bool {
	var previous int64
	return len(values) > 0 && countIf(values, func(value []byte) bool {
		n, ok := parseScaled(value, microseconds)
		rises := ok && n >= previous
		previous = n
		return rises
	})*10 >= len(values)*9
}

// mayBeSizes is false of words, and of the few small numbers that stand for a type or a flag.
func mayBeSizes(values [][]byte) bool {
	const smallestUsualSize = 16
	return most(values, isSize) && slices.ContainsFunc(values, func(value []byte) bool {
		size, _ := parseSize(value)
		return size >= smallestUsualSize
	})
}

// findSizeColumn returns the most varied column of sizes that stay with their keys, or absent.
func findSizeColumn(rows [][][]byte, width, key int) int {
	best, variety := absent, 1
	for column := range width {
		values := columnOf(rows, column)
		if column == key || !mayBeSizes(values) || mostlyRises(values) {
			continue
		}
		repeats, changes := sizeChanges(rows, key, column)
		if n := distinct(values); n > variety && repeats > 0 && changes*2 < repeats {
			best, variety = column, n
		}
	}
	return best
}

// suggestColumns returns advice on a table with no header. It gives numbers only if the rows bear them out.
func suggestColumns(rows [][][]byte, width int) string {
	const widest = 64
	key, variety := absent, enoughRows/2
	for column := range min(width, widest) {
		values := columnOf(rows, column)
		n := distinct(values)
		if most(values, isURL) {
			key = column
			break
		}
		if n > variety && n < len(values) && !mostlyRises(values) && !most(values, func(value []byte) bool { return isInstant(value) && !isCount(value) }) {
			key, variety = column, n
		}
	}
	size := absent
	if key != absent {
		size = findSizeColumn(rows, min(width, widest), key)
	}
	switch {
	case size != absent:
		return fmt.Sprintf("number its columns: going by the first rows, perhaps --column key=%d --column size=%d", key+1, size+1)
	case key != absent && len(rows) >= enoughRows && !most(columnOf(rows, key), isNumberOrEmpty): // numbers that repeat may as well be sizes
		return fmt.Sprintf("number its columns: going by the first rows, perhaps --column key=%d", key+1)
	}
	return "number its columns from 1, with --column key=NUMBER (or offset=NUMBER for a disk's) and --column size=NUMBER"
}

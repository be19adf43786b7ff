package logformat

import "fmt"

// timeIDSizeFormat reads the "time id size" of webcachesim and its descendants.
func timeIDSizeFormat(s *sample) (*Format, error) {
	separator := timeIDSizeSeparator(s.lines)
	columns, _ := usualWidth(s.lines, separator)
	c := &chooser{
		Settings: s.Settings, format: &Format{Name: "time-id-size"}, rows: splitRows(s.lines, separator),
		names: numberedNames(max(columns, 3)), preset: map[role]int{roleTime: 0, roleKey: 1, roleSize: 2},
	}
	if fault := senselessSizes(c.rows, columns); fault != "" && s.Format == "" && s.Columns[roleSize.String()] == "" {
		advice := suggestColumns(c.rows, columns)
		if size := findSizeColumn(c.rows, min(columns, enoughRows), 1); size != absent {
			advice = fmt.Sprintf("take another column: going by the first rows, perhaps --column size=%d", size+1)
		}
		return nil, fmt.Errorf("the file has no header, and its columns do not seem to be time, key and size: %s. "+
			"If they are, use --format time-id-size; if not, %s", fault, advice)
	}
	if columns > 3 || separator != ' ' {
		c.format.notice("The file has no header. Its first three columns are read as time, key and size; --column can say otherwise.")
	}
	return c.format, c.bindTable(separator)
}

// senselessSizes says why the third column is no size of the key in the second, if it is not.
func senselessSizes(rows [][][]byte, columns int) string {
	if len(rows) < enoughRows {
		return ""
	}
	sizes := columnOf(rows, 2)
	switch repeats, changes := sizeChanges(rows, 1, 2); {
	case repeats >= enoughRows/2 && changes*2 > repeats:
		return "most repeats of a key would change its size"
	case columns > 3 && !mayBeSizes(sizes):
		return "every size would be a few bytes"
	}
	return ""
}

// timeIDSizeSeparator prefers blanks, since a decimal comma or a key may hold any other.
func timeIDSizeSeparator(lines [][]byte) byte {
	separator := guessSeparator(lines)
	if columns, _ := usualWidth(lines, separator); columns < 3 {
		return ' '
	}
	return separator
}

// looksLikeTimeIDSize demands times that mostly rise, or are dates, so that
// "id size time" is not taken for it. Only blanks may set off further columns.
func looksLikeTimeIDSize(s *sample) bool {
	separator := timeIDSizeSeparator(s.lines)
	rows := splitRows(s.lines, separator)
	var valid, falls int
	var previous int64
	for _, row := range rows {
		if len(row) < 3 || len(row) > 3 && separator != ' ' && !isEmptyRow(row[3:]) || len(row) > 3 && !most(row[3:], isNumberOrEmpty) {
			continue
		}
		t, isNumber := parseScaled(row[0], microseconds)
		_, err := parseSize(row[2])
		if err != nil || !isNumber && !isInstant(row[0]) {
			continue
		}
		const day = 86400
		if valid++; t < previous && (t < 5e8 || previous-t > max(day, previous/10000)) {
			falls++
		}
		previous = t
	}
	timesAreElsewhere := !holdsUnixTimes(rows, 0) && (holdsUnixTimes(rows, 1) || holdsUnixTimes(rows, 2))
	hasHeader := separator != ' ' && s.unknownHeader().line >= 0
	return valid*2 > len(rows) && falls*10 <= valid && !timesAreElsewhere && !hasHeader
}

// holdsUnixTimes reports whether a column is seconds since about 1990 that rise by small steps.
func holdsUnixTimes(rows [][][]byte, column int) bool {
	const enough, longestStep = 10, 60
	var steady int
	var previous int64
	for _, row := range rows {
		if column < len(row) {
			t, _ := parseScaled(row[column], microseconds)
			if t > 6e8 && t < 3e9 && t >= previous && t-previous <= longestStep {
				steady++
			}
			previous = t
		}
	}
	return steady >= enough && steady*10 > len(rows)*8
}

func isNumberOrEmpty(cell []byte) bool {
	_, ok := parseScaled(cell, microseconds)
	return ok || len(cell) == 0
}

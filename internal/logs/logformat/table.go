package logformat

import (
	"bytes"
	"errors"
	"slices"
	"strconv"
	"strings"
)

// maxTitleLines is how far down a header is looked for.
const maxTitleLines = 30

var (
	errFewCells  = errors.New("too few fields")
	errTotalRow  = errors.New("it looks like a spreadsheet's row of totals")
	errManyCells = errors.New("too many fields; a value that holds the separator needs quotes")
)

var separators = []byte{'\t', ',', ';', '|', ' '}

// header is a table's row of names.
type header struct {
	line      int
	separator byte
	names     []string
}

// findHeader returns the first line that names a key, or else two known columns.
func findHeader(s *sample) *header {
	var best *header
	bestScore := 1
	for i, line := range s.lines[:min(len(s.lines), maxTitleLines)] {
		for _, separator := range separators {
			names := splitNames(line, separator)
			if len(names) < 2 || slices.ContainsFunc(names[1:], startsWithDigit) && separator == ' ' {
				continue
			}
			if score := s.scoreHeader(names); score > bestScore && s.fitsBelow(i, separator, len(names)) {
				best, bestScore = &header{line: i, separator: separator, names: names}, score
			}
		}
	}
	return best
}

func startsWithDigit(name string) bool { return name != "" && isDigit(name[0]) }

func splitNames(line []byte, separator byte) (names []string) {
	const longestHeader = 16 << 10
	if len(line) > longestHeader {
		return nil
	}
	for _, cell := range (&splitter{separator: separator}).split(bytes.TrimLeft(line, "#")) {
		names = append(names, string(cell))
	}
	return names
}

// scoreHeader counts known names, and a key's twice. A row with a number in it is data.
func (s *sample) scoreHeader(names []string) (score int) {
	if slices.ContainsFunc(names, func(name string) bool { return isCount([]byte(name)) || isInstant([]byte(name)) }) {
		return 0
	}
	for _, name := range names {
		if isURL([]byte(name)) {
			return 0
		}
		if key, _ := rank(name, roleKey); key >= 0 {
			score++
		}
		if isKnownName(name) {
			score++
		}
		for _, wanted := range s.Columns {
			if wanted != noColumn && normalise(wanted) == normalise(name) {
				score += 2
			}
		}
	}
	return score
}

// fitsBelow reports whether the lines after a header have its number of columns, as those after a title do not.
func (s *sample) fitsBelow(line int, separator byte, columns int) bool {
	below := s.lines[line+1 : min(len(s.lines), line+1+maxTitleLines)]
	cells := splitter{separator: separator}
	return len(below) == 0 || countIf(below, func(line []byte) bool {
		n := len(cells.split(line))
		return n == columns || separator != ' ' && n > 1 && n*2 >= columns && n <= columns+1
	})*3 > len(below)
}

// guessSeparator returns the separator that cuts most lines into the same number of cells.
func guessSeparator(lines [][]byte) byte {
	for _, separator := range separators {
		if columns, agreeing := usualWidth(lines, separator); columns > 1 && agreeing*2 > len(lines) {
			return separator
		}
	}
	return ' '
}

func usualWidth(lines [][]byte, separator byte) (columns, agreeing int) {
	cells, widths := splitter{separator: separator}, map[int]int{}
	for _, line := range lines {
		n := len(cells.split(line))
		if widths[n]++; widths[n] > agreeing {
			columns, agreeing = n, widths[n]
		}
	}
	return columns, agreeing
}

func splitRows(lines [][]byte, separator byte) (rows [][][]byte) {
	for _, line := range lines {
		if row := (&splitter{separator: separator}).split(line); !isEmptyRow(row) && !isComment(line) {
			rows = append(rows, row)
		}
	}
	return rows
}

// isEmptyRow matches a spreadsheet's empty row, and a rule under a header.
func isEmptyRow(row [][]byte) bool {
	for _, cell := range row {
		if len(cell) > 0 && (len(cell) < 3 || cell[0] != '-' && cell[0] != '=' || len(bytes.Trim(cell, "-=+")) > 0) {
			return false
		}
	}
	return true
}

func numberedNames(n int) (names []string) {
	for i := range n {
		names = append(names, strconv.Itoa(i+1))
	}
	return names
}

// tableFormat reads any separated values: by their header, or by the user's column numbers.
func tableFormat(s *sample) (*Format, error) {
	h := findHeader(s)
	if h == nil {
		if s = s.withoutComments(); len(s.lines) == 0 {
			return nil, ErrEmpty
		}
		h = s.unknownHeader()
	}
	format := &Format{Name: "csv"}
	if h.separator == '\t' {
		format.Name = "tsv"
	}
	if h.line >= 0 {
		format.Preamble = s.ends[h.line]
	}
	rows := splitRows(s.lines[h.line+1:], h.separator)
	if len(rows) == 0 && s.scoreHeader(h.names) > 0 {
		return nil, ErrEmpty
	}
	if h.line > 0 && !isComment(s.lines[0]) {
		format.notice("What stands above the header is skipped.")
	}
	c := &chooser{Settings: s.Settings, format: format, names: h.names, rows: rows}
	err := c.bindTable(h.separator)
	if c.matched[roleRepeat] == "opcount" || c.matched[roleKey] == "cachekey" && slices.Contains(h.names, "OpType") {
		format.Name = "cachelib"
	}
	return format, err
}

// unknownHeader takes the first line for a header if it has words where the others have numbers.
func (s *sample) unknownHeader() *header {
	separator := guessSeparator(s.lines)
	columns, _ := usualWidth(s.lines, separator)
	first := slices.IndexFunc(s.lines, func(line []byte) bool { return len(splitNames(line, separator)) == columns })
	if first >= 0 {
		names := splitNames(s.lines[first], separator)
		below := chooser{rows: splitRows(s.lines[first+1:], separator)}
		for column, name := range names {
			numeric := most(below.values(column), func(value []byte) bool { return isDigit(value[0]) })
			if numeric && name != "" && !slices.ContainsFunc(names, startsWithDigit) {
				return &header{line: first, separator: separator, names: names}
			}
		}
	}
	return &header{line: -1, separator: separator, names: numberedNames(columns)}
}

func (c *chooser) bindTable(separator byte) error {
	c.decimalComma = separator == ';' // which is why spreadsheets use it
	b, err := c.bind()
	if err != nil {
		return err
	}
	if separator != ' ' {
		c.format.quotedBy = separator
	}
	names, extraCells := c.names, newExtraCells(b, len(c.names), c.rows)
	hasLists, openEnded := c.keysAreLists && b.has(roleKey), c.openEnded
	c.format.newParser = func() Parser {
		t := &table{binding: *b, splitter: splitter{separator: separator}, names: names, last: b.lastColumn(), extraCells: extraCells, openEnded: openEnded}
		if hasLists {
			t.run = newKeyRun(&t.binding)
		}
		return t.parse
	}
	return nil
}

type table struct {
	binding
	splitter
	names      []string
	last       int
	extraCells extraCells
	openEnded  bool
	// run is set where the keys are lists.
	run *keyRun
}

func (t *table) parse(line []byte, entry *Entry) error {
	row := t.split(line)
	if isComment(line) || isEmptyRow(row) || t.isHeader(row) || len(line) == len("sep=;") && hasPrefix(line, "sep=") {
		return ErrSkip
	}
	if !t.has(roleTime) && (string(row[0]) == "Total" || string(row[0]) == "TOTAL") {
		return errTotalRow
	}
	err := t.parseRow(row, entry)
	if err != nil && line[0] != '#' && namesColumns(row) {
		return &FatalError{"a second header has other columns than the first; give the parts as separate files"}
	}
	return err
}

func (t *table) parseRow(row [][]byte, entry *Entry) error {
	if len(row) <= t.last {
		return errFewCells
	}
	if !t.openEnded && !t.extraCells.isHarmless(row) {
		return errManyCells
	}
	if t.run != nil {
		t.run.splitCell(&row[t.column[roleKey]])
		return t.run.fill(row, entry)
	}
	return t.fill(row, entry)
}

func (t *table) isHeader(row [][]byte) bool {
	if len(row) != len(t.names) {
		return false
	}
	for i, cell := range row {
		if string(cell) != t.names[i] {
			return false
		}
	}
	return t.names[0] != "1" // those are the numbers of a table without a header
}

func namesColumns(row [][]byte) bool {
	if slices.ContainsFunc(row, func(cell []byte) bool { return len(cell) > 0 && isDigit(cell[0]) }) {
		return false
	}
	isKey := func(cell []byte) bool { return slices.Contains(knownNames[roleKey], strings.ToLower(string(cell))) }
	return slices.ContainsFunc(row, isKey) && countIf(row, func(cell []byte) bool { return isKnownName(string(cell)) }) >= 2
}

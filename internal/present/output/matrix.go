package output

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// widestMatrix is the width beyond which a matrix is cut into several.
const widestMatrix = 104

// matrix is blocks of figures that share their rows' labels.
type matrix struct {
	labels []string
	blocks []block
}

// block is a title over some columns, each with a field for every row.
type block struct {
	title   string
	columns [][]string
}

func widthOf(fields []string) (width int) {
	for _, field := range fields {
		width = max(width, utf8.RuneCountInString(field))
	}
	return width
}

// gap is the space before a block.
const gap = 3

func (b block) width() int {
	width := gap - 1
	for _, column := range b.columns {
		width += 1 + widthOf(column)
	}
	return max(width, gap+len(b.title))
}

// tables returns the lines of each table. Blocks stand side by side while they fit, and one that is too wide is cut up.
func (m matrix) tables() [][]string {
	const fewestColumns = 5 // long labels must not leave a table for each size
	var tables [][]string
	var beside []block
	room, used := widestMatrix-widthOf(m.labels), 0
	for _, whole := range m.blocks {
		for columns := range slices.Chunk(whole.columns, max(fewestColumns, len(whole.columns)*room/whole.width())) {
			b := block{whole.title, columns}
			if used += b.width(); used > room && beside != nil {
				tables, beside, used = append(tables, m.lines(beside)), nil, b.width()
			}
			beside = append(beside, b)
		}
	}
	return append(tables, m.lines(beside))
}

// lines leaves out the rows that have nothing in these blocks.
func (m matrix) lines(blocks []block) []string {
	rows, title := make([]string, len(m.labels)), ""
	for _, b := range blocks {
		title += fmt.Sprintf("%*s%-*s", gap, "", b.width()-gap, b.title)
		fields := make([]string, len(rows))
		for _, column := range b.columns {
			width := 1 + widthOf(column)
			for row, field := range column {
				fields[row] += fmt.Sprintf("%*s", width, field)
			}
		}
		for row := range rows {
			rows[row] += fmt.Sprintf("%*s", b.width(), fields[row])
		}
	}
	width := widthOf(m.labels)
	lines := []string{strings.Repeat(" ", width) + title}
	for i, row := range rows {
		if strings.TrimSpace(row) != "" {
			lines = append(lines, fmt.Sprintf("%-*s%s", width, m.labels[i], row))
		}
	}
	return lines
}

package output

import (
	"io"
	"strings"
)

// page is blocks of text, which print with an empty line between them. It is in memory, so adding to it cannot fail.
type page []string

func (p *page) write(write func(io.Writer) error) {
	var text strings.Builder
	_ = write(&text)
	if block := strings.Trim(text.String(), "\n"); block != "" {
		*p = append(*p, block+"\n")
	}
}

func (p *page) table(rows [][]string) {
	p.write(func(w io.Writer) error { return aligned(w, rows) })
}

func (p *page) details(cells []*cell) {
	p.write(func(w io.Writer) error { return detailTables(w, cells) })
}

func (p *page) lines(lines ...string) {
	rows := make([][]string, len(lines))
	for i, line := range lines {
		rows[i] = []string{line}
	}
	p.table(rows)
}

func (p page) print(w io.Writer) error {
	_, err := io.WriteString(w, strings.Join(p, "\n"))
	return err
}

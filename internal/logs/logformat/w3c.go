package logformat

import (
	"bytes"
	"errors"
	"slices"
	"strings"
)

const fieldsDirective = "#Fields:"

var errNoFields = errors.New("no #Fields line comes before it")

// w3c reads the W3C extended format of IIS and CloudFront, whose columns are
// those of the latest #Fields line.
type w3c struct {
	settings Settings
	// first is what the file's first #Fields line gave, which later ones must match.
	first   *Format
	binding *binding
	columns int
	cells   splitter
}

func isFieldsLine(line []byte) bool {
	return hasPrefix(line, fieldsDirective)
}

func fieldNames(line []byte) []string { return strings.Fields(string(line[len(fieldsDirective):])) }

func w3cFormat(s *sample) (*Format, error) {
	at := slices.IndexFunc(s.lines, isFieldsLine)
	if at < 0 {
		return nil, errors.New("the file has no #Fields line near its start, which the W3C format needs")
	}
	if !slices.ContainsFunc(s.lines, func(line []byte) bool { return line[0] != '#' }) {
		return nil, ErrEmpty
	}
	format, _, err := bindW3C(s.Settings, s.lines[at])
	if err != nil {
		return nil, err
	}
	settings := s.Settings
	format.directive = []byte(fieldsDirective)
	first := *format
	format.newParser = func() Parser { return (&w3c{settings: settings, first: &first}).parse }
	return format, nil
}

// bindW3C goes by names alone, so that a line is read the same wherever its #Fields line stands.
func bindW3C(settings Settings, line []byte) (*Format, *binding, error) {
	format := &Format{Name: "w3c"}
	b, err := (&chooser{Settings: settings, format: format, names: fieldNames(line)}).bind()
	format.SizesIncludeHeaders = true
	return format, b, err
}

func (w *w3c) parse(line []byte, entry *Entry) error {
	switch {
	case isFieldsLine(line):
		return w.changeFields(line)
	case line[0] == '#':
		return ErrSkip
	case w.binding == nil:
		return errNoFields
	}
	if w.cells.separator = ' '; bytes.Count(line, []byte("\t"))*2 >= w.columns {
		w.cells.separator = '\t'
	}
	row := w.cells.split(line)
	switch {
	case len(row) <= w.binding.lastColumn():
		return errFewCells
	case len(row) > w.columns && !isEmptyRow(row[w.columns:]):
		return errManyCells
	}
	return w.binding.fill(row, entry)
}

func (w *w3c) changeFields(line []byte) error {
	_, b, err := bindW3C(w.settings, line)
	if err != nil {
		return &FatalError{err.Error()}
	}
	for _, r := range []role{roleTime, roleSize, roleHost, roleQuery, roleMethod, roleStatus} {
		if _, had := w.first.Columns[r.String()]; had != b.has(r) {
			return &FatalError{"#Fields changes so that only a part of the file has the " + r.String() +
				"; read the parts apart, or leave it out of all with --column " + r.String() + "=none"}
		}
	}
	w.binding, w.columns = b, len(fieldNames(line))
	return ErrDirective
}

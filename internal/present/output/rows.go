package output

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"io"
	"strconv"
	"strings"
)

// value is one field of a row. The zero value is a figure that does not exist.
type value struct {
	csv  string
	json json.RawMessage
}

func integer[T int32 | int64](n T) value {
	digits := strconv.FormatInt(int64(n), 10)
	return value{digits, json.RawMessage(digits)}
}

// number keeps every digit, so that equal output means equal figures.
func number(x float64) value {
	digits := strconv.FormatFloat(x, 'f', -1, 64)
	return value{digits, json.RawMessage(digits)}
}

func text(s string) value {
	quoted, _ := json.Marshal(s)                                         // a string always marshals
	quoted = bytes.ReplaceAll(quoted, []byte(` \u003e `), []byte(" > ")) // between a hierarchy's levels
	// A spreadsheet would run such a field as a formula. The apostrophe keeps it text.
	if trimmed := strings.TrimLeft(s, " \t\r\n"); trimmed != "" && strings.ContainsAny(trimmed[:1], "=+-@") {
		s = "'" + s
	}
	return value{s, quoted}
}

// column is one field of the rows of CSV and of JSON alike. Names are promised
// for good, and new columns go last.
type column[Row any] struct {
	name string
	of   func(Row) value
}

type columns[Row any] []column[Row]

// rowsCSV writes rows beneath a header.
type rowsCSV[Row any] struct {
	columns columns[Row]
	writer  *csv.Writer
}

func (c columns[Row]) startCSV(w io.Writer) rowsCSV[Row] {
	names := make([]string, len(c))
	for i, column := range c {
		names[i] = column.name
	}
	writer := csv.NewWriter(w)
	_ = writer.Write(names) // an error stays with the writer
	return rowsCSV[Row]{c, writer}
}

func (r rowsCSV[Row]) write(rows []Row) error {
	fields := make([]string, len(r.columns))
	for _, row := range rows {
		for i, column := range r.columns {
			fields[i] = column.of(row).csv
		}
		if err := r.writer.Write(fields); err != nil {
			return err
		}
	}
	r.writer.Flush()
	return r.writer.Error()
}

// object returns a row as JSON, with its fields in the order of the columns.
func (c columns[Row]) object(row Row) json.RawMessage {
	object := []byte{'{'}
	for _, column := range c {
		field := column.of(row).json
		if field == nil {
			field = json.RawMessage("null")
		}
		object = append(append(strconv.AppendQuote(object, column.name), ':'), field...)
		object = append(object, ',')
	}
	object[len(object)-1] = '}'
	return object
}

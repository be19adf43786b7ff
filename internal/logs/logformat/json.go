package logformat

import (
	"bytes"
	"errors"
	"slices"
)

// maxJSONFields bounds the names collected from the first lines.
const maxJSONFields = 1000

var (
	errJSON          = errors.New("not one whole JSON object")
	errJSONNoStatus  = errors.New("the status field is missing")
	errJSONNoMethod  = errors.New("the method field is missing")
	errJSONNotInLine = errors.New("the file is JSON, but not one object a line; convert an array with: jq -c '.[]'")
)

// jsonLines reads one object a line, as a row with a column for each field that is wanted.
type jsonLines struct {
	walker  jsonWalker
	columns map[string]int
	row     [][]byte
	scratch []byte
}

func newJSONLines(columns map[string]int, width int) *jsonLines {
	j := &jsonLines{columns: columns, row: make([][]byte, width)}
	j.walker.visit = j.take
	return j
}

func (j *jsonLines) take(path, value []byte) {
	column, wanted := j.columns[string(path)]
	if !wanted {
		return
	}
	if bytes.IndexByte(value, '\\') >= 0 {
		start := len(j.scratch)
		j.scratch = appendUnescaped(j.scratch, value)
		value = j.scratch[start:]
	}
	j.row[column] = trimSpace(value)
}

// split fills row, in which a field that the line lacks is nil.
func (j *jsonLines) split(line []byte) bool {
	clear(j.row)
	j.scratch = j.scratch[:0]
	return j.walker.walk(bytes.TrimLeft(line, "[ \t"))
}

func isJSONObject(line []byte) bool {
	return newJSONLines(nil, 0).split(line)
}

func looksLikeJSON(s *sample) bool {
	if len(s.lines) == 0 {
		return false
	}
	first := skipSpace(s.lines[0])
	opensDocument := string(first) == "[" || hasPrefix(first, "[{") || hasPrefix(first, "{")
	return s.someLines(isJSONObject) || opensDocument && s.mostLines(func(line []byte) bool { return bytes.ContainsAny(line, `"{}[]`) })
}

func jsonFormat(s *sample) (*Format, error) {
	var names []string
	var objects [][]byte
	all := map[string]int{}
	collector := jsonWalker{visit: func(path, _ []byte) {
		if _, seen := all[string(path)]; !seen && len(names) < maxJSONFields {
			all[string(path)] = len(names)
			names = append(names, string(path))
		}
	}}
	for _, line := range s.lines {
		if isJSONObject(line) {
			collector.walk(bytes.TrimLeft(line, "[ \t"))
			objects = append(objects, line)
		}
	}
	if len(objects) == 0 {
		return nil, errJSONNotInLine
	}
	c := &chooser{Settings: s.Settings, format: &Format{Name: "json"}, names: names}
	for _, line := range objects {
		lines := newJSONLines(all, len(names))
		lines.split(line)
		c.rows = append(c.rows, lines.row)
	}
	b, err := c.bind()
	if err != nil {
		return nil, err
	}
	c.format.newParser = jsonParserMaker(*b, names)
	return c.format, nil
}

// jsonParserMaker narrows the row to the fields that have a role.
func jsonParserMaker(narrow binding, names []string) func() Parser {
	var wanted []string
	columns := map[string]int{}
	for r, column := range narrow.column {
		if column == absent {
			continue
		}
		if !slices.Contains(wanted, names[column]) {
			columns[names[column]], wanted = len(wanted), append(wanted, names[column])
		}
		narrow.column[r] = columns[names[column]]
	}
	return func() Parser {
		b, lines := narrow, newJSONLines(columns, len(wanted))
		return func(line []byte, entry *Entry) error {
			switch {
			case string(line) == "[" || string(line) == "]" || hasPrefix(line, "//"):
				return ErrSkip
			case !lines.split(line):
				return errJSON
			case b.has(roleStatus) && b.field(lines.row, roleStatus) == nil:
				return errJSONNoStatus
			case b.has(roleMethod) && b.field(lines.row, roleMethod) == nil:
				return errJSONNoMethod
			}
			return b.fill(lines.row, entry)
		}
	}
}

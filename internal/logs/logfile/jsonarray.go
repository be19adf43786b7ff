package logfile

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"regexp"
)

// wrapperLookAhead is the longest line of a log, so it shows whether one merely starts like a wrapped array.
const wrapperLookAhead = 1 << 20

var (
	arrayStart   = regexp.MustCompile(`^\s*\[\s*(\{\s*"|\]\s*$)`)
	wrapperStart = regexp.MustCompile(`^\s*\{\s*"[^"\\]*"\s*:\s*\[\s*(\{\s*"|\]\s*\}\s*$)`)
	errAmbiguous = &ContentError{"the JSON object has more than its array, so it is not clear what the records are; " +
		"take them out with: jq -c '.NAME[]'"}
)

// splitJSONArray gives a line to each record of an array, which may be the only
// member of an object. Any other content is returned as it is.
func splitJSONArray(in *bufio.Reader) (io.Reader, error) {
	head, err := peek(in)
	if err != nil {
		return nil, err
	}
	text := bytes.TrimPrefix(head, []byte("\xef\xbb\xbf"))
	mark, wrapped := len(head)-len(text), wrapperStart.Match(text)
	if !wrapped && !arrayStart.Match(text) {
		return in, nil
	}
	if wrapped {
		in = bufio.NewReaderSize(in, wrapperLookAhead)
		if head, err = in.Peek(wrapperLookAhead); err != nil && !isEnd(err) {
			return nil, err
		}
		trial := jsonArray{wrapped: true}
		if trial.split(bytes.Clone(head[mark:])); trial.err != nil && trial.documents == 0 {
			return in, nil
		}
	}
	_, err = in.Discard(mark)
	return &jsonArray{in: in, wrapped: wrapped}, err
}

// jsonArray follows only strings and brackets: what is in a record is for the
// reader of lines to judge. Documents may follow one another.
type jsonArray struct {
	in      io.Reader
	wrapped bool
	place   jsonPlace
	// arrays and nesting count the brackets that are open around the record, and within it.
	arrays, nesting   int
	inString, escaped bool
	// last is the byte that was put out last.
	last               byte
	records, documents int64
	err                error
}

type jsonPlace int

const (
	betweenRecords jsonPlace = iota
	inRecord
	inOtherElement
	inComment
	beforeWrapped
	afterWrapped
)

func (a *jsonArray) Read(p []byte) (int, error) {
	for a.err == nil && len(p) > 0 {
		n, err := a.in.Read(p)
		n = a.split(p[:n])
		if a.err == nil && isEnd(err) && (a.arrays > 0 || a.place != betweenRecords && a.place != inComment) {
			a.err = &ContentError{fmt.Sprintf("the JSON array is cut off or damaged: it does not close after %d records; copy or download the file again", a.records)}
		} else if a.err == nil {
			a.err = err
		}
		if n > 0 {
			return n, nil
		}
	}
	return 0, a.err
}

// split rewrites text in place, and returns its length. A record's line ends at the byte that follows it.
func (a *jsonArray) split(text []byte) (n int) {
	for _, c := range text {
		var keep bool
		switch a.place {
		case inRecord:
			c, keep = a.withinRecord(c)
		case beforeWrapped, afterWrapped:
			a.withinWrapper(c)
		default:
			c, keep = a.betweenRecords(c)
		}
		if a.err != nil {
			break
		}
		if keep {
			text[n], a.last = c, c
			n++
		}
	}
	return n
}

func isJSONSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\r' || c == '\t' }

// quoted follows strings, and reports whether c is a part of one.
func (a *jsonArray) quoted(c byte) bool {
	switch {
	case a.escaped:
		a.escaped = false
	case c == '"':
		a.inString = !a.inString
	case a.inString:
		a.escaped = c == '\\'
	default:
		return false
	}
	return true
}

func (a *jsonArray) withinRecord(c byte) (_ byte, keep bool) {
	switch {
	case c == '\n' && a.inString: // no string has one, so this record is malformed and the next may be whole
		a.place, a.inString, a.escaped = betweenRecords, false, false
	case a.quoted(c):
	case isJSONSpace(c):
		return ' ', a.last != ' '
	case c == '{' || c == '[':
		a.nesting++
	case c == '}' || c == ']':
		if a.nesting--; a.nesting == 0 {
			a.place = betweenRecords
			a.records++
		}
	}
	return c, true
}

// betweenRecords passes on what is no record as a line, so that it is counted as malformed.
func (a *jsonArray) betweenRecords(c byte) (_ byte, keep bool) {
	switch {
	case a.place == inComment && c != '\n':
		return c, true
	case a.place == inOtherElement && c != '\n' && (a.quoted(c) || c != ',' && c != ']'):
		return c, true
	}
	a.place, a.inString, a.escaped = betweenRecords, false, false
	lineIsOpen := a.last != 0 && a.last != '\n'
	switch {
	case isJSONSpace(c) || c == ',':
	case a.wrapped && a.arrays == 0:
		if a.place = beforeWrapped; c != '{' {
			a.err = errAmbiguous
		}
	case c == '[':
		a.arrays++
	case c == ']' && a.arrays > 0:
		if a.arrays--; a.wrapped && a.arrays == 0 {
			a.place = afterWrapped
		}
	case lineIsOpen:
		a.err = &ContentError{fmt.Sprintf("the JSON array is damaged: no comma follows record %d", a.records)}
	case c == '{':
		a.place, a.nesting = inRecord, 1
		return c, true
	case c == '/':
		a.place = inComment
		return c, true
	default:
		a.place, a.inString = inOtherElement, c == '"'
		return c, true
	}
	return '\n', lineIsOpen
}

func (a *jsonArray) withinWrapper(c byte) {
	switch {
	case isJSONSpace(c), a.place == beforeWrapped && (a.quoted(c) || c == ':'):
	case a.place == beforeWrapped && c == '[':
		a.place, a.arrays = betweenRecords, 1
	case a.place == afterWrapped && c == '}':
		a.place = betweenRecords
		a.documents++
	default:
		a.err = errAmbiguous
	}
}

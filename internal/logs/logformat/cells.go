package logformat

import "bytes"

// maxCellLines is how many lines a row may span. Past that, its quote counts as
// unclosed, so that one stray quote costs one line and not the rest of the file.
const maxCellLines = 32

// maxCells keeps a line of nothing but separators cheap.
const maxCells = 4096

// splitter cuts rows into cells as RFC 4180 has it. Unlike encoding/csv it
// allocates nothing, and works on any stretch of a file. A separator of ' ' is any run of blanks.
type splitter struct {
	separator byte
	cells     [][]byte
	unquoted  []byte
}

// split returns cells that are valid until the next call. A quote that does not
// enclose its cell is an ordinary character.
func (s *splitter) split(line []byte) [][]byte {
	s.cells, s.unquoted = s.cells[:0], s.unquoted[:0]
	for more := true; more && len(s.cells) < maxCells; {
		var cell []byte
		line = skipPadding(line, s.separator)
		if end := closingQuote(line, s.separator); end > 0 {
			cell, line = s.unquote(line[1:end]), line[end+1:]
			if more = !isBlank(line); s.separator != ' ' {
				_, line, more = cutAt(line, s.separator)
			}
		} else if s.separator == ' ' {
			cell, line = nextWord(line)
			more = !isBlank(line)
		} else {
			cell, line, more = cutAt(line, s.separator)
		}
		s.cells = append(s.cells, trimSpace(cell))
	}
	return s.cells
}

func cutAt(text []byte, separator byte) (before, after []byte, found bool) {
	if i := bytes.IndexByte(text, separator); i >= 0 {
		return text[:i], text[i+1:], true
	}
	return text, text[len(text):], false
}

func skipPadding(text []byte, separator byte) []byte {
	for len(text) > 0 && (text[0] == ' ' || text[0] == '\t' && separator != '\t') {
		text = text[1:]
	}
	return text
}

const (
	notQuoted = 0
	unclosed  = -1
)

// closingQuote returns the index of the quote that ends the cell that text starts with.
func closingQuote(text []byte, separator byte) int {
	if len(text) == 0 || text[0] != '"' {
		return notQuoted
	}
	for at := 1; ; at++ {
		quote := bytes.IndexByte(text[at:], '"')
		if quote < 0 {
			return unclosed
		}
		at += quote + 1
		if at < len(text) && text[at] == '"' {
			continue
		}
		after := skipPadding(text[at:], separator)
		if len(after) == 0 || after[0] == separator || after[0] == '\r' || after[0] == '\n' || separator == ' ' && isSpace(text[at]) {
			return at - 1
		}
		return notQuoted
	}
}

func (s *splitter) unquote(cell []byte) []byte {
	if bytes.IndexByte(cell, '"') < 0 {
		return cell
	}
	start := len(s.unquoted)
	for i := 0; i < len(cell); i++ {
		if s.unquoted = append(s.unquoted, cell[i]); cell[i] == '"' {
			i++
		}
	}
	return s.unquoted[start:]
}

// rowLength returns the length of data's first row, whose quoted cells may hold
// line breaks. It is not certain where data ends within such a cell.
func rowLength(data []byte, separator byte) (length int, certain bool) {
	first := lineLength(data)
	if bytes.IndexByte(data[:first], '"') < 0 {
		return first, true
	}
	end, lines := first, 1
	for at := 0; ; {
		at = end - len(skipPadding(data[at:end], separator))
		closing := closingQuote(data[at:end], separator)
		for closing == unclosed {
			if lines++; end == len(data) || lines > maxCellLines {
				return first, lines > maxCellLines
			}
			end += lineLength(data[end:])
			if closing = closingQuote(data[at:end], separator); closing == notQuoted {
				return first, true
			}
		}
		next := bytes.IndexByte(data[at+closing:end], separator)
		if next < 0 {
			return end, true
		}
		at += closing + next + 1
	}
}

package logfile

import (
	"bufio"
	"bytes"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// holeLength is the number of leading zeros that no binary trace starts with. A log
// that was truncated under its writer does.
const holeLength = 96

var wideEncodings = []struct {
	encoding.Encoding
	mark    string
	lowByte int
}{
	{utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "\xff\xfe\x00\x00", 0},
	{utf32.UTF32(utf32.BigEndian, utf32.UseBOM), "\x00\x00\xfe\xff", 3},
	{unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "\xff\xfe", 0},
	{unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "\xfe\xff", 1},
}

// decodeText turns UTF-16 and UTF-32 into UTF-8 and lone CRs into LFs. Code
// pages need nothing: keys are compared as bytes.
func decodeText(in *bufio.Reader) (io.Reader, error) {
	head, err := skipZeros(in, holeLength)
	if err != nil {
		return nil, err
	}
	for _, wide := range wideEncodings {
		if isText(head, len(wide.mark), wide.lowByte, bytes.HasPrefix(head, []byte(wide.mark))) {
			in = bufio.NewReaderSize(wide.NewDecoder().Reader(&wholeUnits{reader: in, width: len(wide.mark)}), peekLength)
			if head, err = peek(in); err != nil {
				return nil, err
			}
			break
		}
	}
	endsLinesInCR := bytes.IndexByte(head, '\n') < 0 && bytes.IndexByte(head[:max(len(head)-1, 0)], '\r') >= 0
	if endsLinesInCR && bytes.IndexByte(head, 0) < 0 && isText(head, 1, 0, false) {
		return carriageReturns{in}, nil
	}
	return in, nil
}

// skipZeros passes a run of at least so many zeros, and returns what follows.
func skipZeros(in *bufio.Reader, least int) ([]byte, error) {
	for ; ; least = 1 {
		head, err := peek(in)
		zeros := len(head) - len(bytes.TrimLeft(head, "\x00"))
		if err != nil || zeros < least {
			return head, err
		}
		if _, err := in.Discard(zeros); err != nil {
			return nil, err
		}
	}
}

// isText reports whether head is characters of the given width. A byte-order
// mark does not settle it: it may be missing, or be the start of a binary record.
func isText(head []byte, width, lowByte int, marked bool) bool {
	ascii, nulls := 0, 0
	for i := 0; i+width <= len(head); i += width {
		c, zeros := head[i+lowByte], bytes.Count(head[i:i+width], []byte{0})
		switch {
		case zeros == width:
			nulls++
		case zeros == width-1 && (c >= ' ' && c < 0x7f || c == '\t' || c == '\n' || c == '\r'):
			ascii++
		}
	}
	units := len(head) / width
	return (ascii*2 > units || marked && (ascii+1)*20 > units) && nulls*50 <= units
}

// wholeUnits fails a stream that ends within a character.
type wholeUnits struct {
	reader      io.Reader
	width, rest int
}

func (w *wholeUnits) Read(p []byte) (int, error) {
	n, err := w.reader.Read(p)
	if w.rest = (w.rest + n) % w.width; isEnd(err) && w.rest != 0 {
		err = &ContentError{"the UTF-16 or UTF-32 text is cut off within a character"}
	}
	return n, err
}

type carriageReturns struct{ reader io.Reader }

func (c carriageReturns) Read(p []byte) (int, error) {
	n, err := c.reader.Read(p)
	for i, b := range p[:n] {
		if b == '\r' {
			p[i] = '\n'
		}
	}
	return n, err
}

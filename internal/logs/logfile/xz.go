package logfile

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"

	"github.com/ulikunitz/xz"
)

const xzFooterLength = 12

// xzReader demands the stream's footer, because the decoder takes a file that
// is cut between two blocks for a whole one.
type xzReader struct {
	decoder io.Reader
	input   *tailKeeper
}

func newXZReader(in io.Reader) (io.Reader, error) {
	input := &tailKeeper{reader: in}
	decoder, err := xz.NewReader(input)
	return &xzReader{decoder: decoder, input: input}, err
}

func (x *xzReader) Read(p []byte) (int, error) {
	n, err := x.decoder.Read(p)
	if isEnd(err) && !x.input.endsInFooter() {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

// tailKeeper remembers the last bytes read, not counting zeros that pad the end.
type tailKeeper struct {
	reader io.Reader
	tail   []byte
	zeros  int
}

func (t *tailKeeper) Read(p []byte) (int, error) {
	n, err := t.reader.Read(p)
	content := bytes.TrimRight(p[:n], "\x00")
	if len(content) > 0 {
		if len(t.tail) > peekLength {
			t.tail = append(t.tail[:0], lastFooter(t.tail)...)
		}
		t.tail = append(t.tail, make([]byte, min(t.zeros, xzFooterLength))...)
		t.tail, t.zeros = append(t.tail, lastFooter(content)...), 0
	}
	t.zeros += n - len(content)
	return n, err
}

func lastFooter(data []byte) []byte { return data[max(len(data)-xzFooterLength, 0):] }

func (t *tailKeeper) endsInFooter() bool {
	footer := lastFooter(t.tail)
	return len(footer) == xzFooterLength && string(footer[10:]) == "YZ" &&
		binary.LittleEndian.Uint32(footer) == crc32.ChecksumIEEE(footer[4:10])
}

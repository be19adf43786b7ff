package logfile

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

const (
	maxLayers = 3
	maxWindow = 1 << 30
	// Logs expand 5 to 50 times. A file may pass maxExpansion only up to freeExpansion bytes.
	maxExpansion    = 1000
	freeExpansion   = 256 << 20
	maxDecompressed = 16 << 40
	// compressedBuffer spares the decoders many small reads.
	compressedBuffer = 64 << 10
)

// containers are what gets mistaken for a log, and what to do about each.
var containers = []struct {
	offset        int
	magic, advice string
}{
	{0, "PK\x03\x04", "a zip archive or an Excel workbook; unpack it, or save the sheet as CSV"},
	{257, "ustar\x00", "a tar archive; unpack it and name the folder"},
	{257, "ustar  \x00", "a tar archive; unpack it and name the folder"},
	{0, "7z\xbc\xaf\x27\x1c", "a 7z archive; unpack it"},
	{0, "Rar!\x1a\x07", "a RAR archive; unpack it"},
	{0, "\x04\x22\x4d\x18", "compressed with lz4; decompress it"},
	{0, "\x1f\x9d\x90", "compressed with compress (.Z); decompress it"},
	{0, "PAR1\x15", "a Parquet file; export it as CSV"},
	{0, "\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"},
	{0, "%PDF-", "a PDF document, not a log"},
	{0, "version https://git-lfs", "a Git LFS pointer; fetch the real file"},
}

func compressionOf(head []byte) string {
	has := func(offset int, magic string) bool {
		return len(head) >= offset && bytes.HasPrefix(head[offset:], []byte(magic))
	}
	cutInMagic := func(magic string) bool {
		return len(head) > 0 && len(head) < len(magic) && magic[:len(head)] == string(head)
	}
	const gzipMagic, zstdMagic, xzMagic = "\x1f\x8b\x08", "\x28\xb5\x2f\xfd", "\xfd7zXZ\x00"
	switch {
	case has(0, gzipMagic), cutInMagic(gzipMagic):
		return "gzip"
	case has(0, zstdMagic), cutInMagic(zstdMagic), has(1, "\x2a\x4d\x18") && head[0]>>4 == 5:
		return "zstd"
	case has(0, xzMagic), cutInMagic(xzMagic):
		return "xz"
	case has(0, "BZh") && (has(4, "1AY&SY") || has(4, "\x17\x72\x45\x38") || len(head) < 10):
		return "bzip2"
	}
	return ""
}

func (r *Reader) decompress(in *bufio.Reader) (*bufio.Reader, error) {
	for {
		head, err := peek(in)
		if err != nil {
			return nil, err
		}
		name := compressionOf(head)
		if name == "" {
			return in, refuseContainer(head)
		}
		if r.layers = append(r.layers, name); len(r.layers) > maxLayers {
			return nil, &ContentError{fmt.Sprintf("the file is compressed more than %d times over", maxLayers)}
		}
		decoder, err := r.newDecoder(name, bufio.NewReaderSize(in, compressedBuffer))
		if err != nil {
			return nil, err
		}
		in = bufio.NewReaderSize(&expansionGuard{decoder: decoder, source: r.source}, peekLength)
	}
}

func (r *Reader) newDecoder(name string, in *bufio.Reader) (io.Reader, error) {
	switch name {
	case "gzip":
		return gzip.NewReader(in)
	case "bzip2":
		return bzip2.NewReader(in), nil
	case "xz":
		return newXZReader(in)
	}
	decoder, err := zstd.NewReader(in, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
	if err != nil {
		return nil, err
	}
	r.releases = append(r.releases, decoder.Close)
	return decoder, nil
}

func refuseContainer(head []byte) error {
	for _, c := range containers {
		if len(head) > c.offset && bytes.HasPrefix(head[c.offset:], []byte(c.magic)) {
			return &ContentError{"the file is " + c.advice}
		}
	}
	return nil
}

// expansionGuard refuses a small file that would take hours to decompress.
type expansionGuard struct {
	decoder  io.Reader
	source   *source
	produced int64
	// err is kept because not every decoder repeats its error.
	err error
}

func (g *expansionGuard) Read(p []byte) (n int, _ error) {
	if g.err != nil {
		return 0, g.err
	}
	n, g.err = g.decoder.Read(p)
	g.produced += int64(n)
	switch {
	case g.produced > maxDecompressed:
		g.err = &ContentError{"the decompressed size passes the limit of 16 TiB"}
	case g.produced > freeExpansion && g.produced/maxExpansion > g.source.consumed:
		g.err = &ContentError{fmt.Sprintf(
			"the decompressed size passes the limit of %d times the file's size; if it really is a log, decompress it first", maxExpansion)}
	}
	return n, g.err
}

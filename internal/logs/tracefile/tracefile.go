// Package tracefile writes a trace as a file that reads back to the same figures.
package tracefile

import (
	"context"
	"errors"
	"io"
	"strings"

	"github.com/cachegrid/cachegrid/internal/engine/suggest"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// Format is a kind of file, named as the reader names it.
type Format string

// The formats.
const (
	CSV    Format = "csv"
	Oracle Format = "oracleGeneral"
)

// pieceBytes is about the length of each write.
const pieceBytes = 256 << 10

// ErrDoesNotFit is wrapped by the error for a trace that a format cannot hold.
var ErrDoesNotFit = errors.New("cannot hold this trace")

// Formats returns the names that ParseFormat takes.
func Formats() []string { return []string{string(CSV), string(Oracle)} }

// ParseFormat reads a format's name in any letter case.
func ParseFormat(name string) (Format, error) {
	for _, known := range Formats() {
		if strings.EqualFold(name, known) {
			return Format(known), nil
		}
	}
	return "", suggest.Unknown("format", name, Formats())
}

// File is a trace that has been found to fit a format.
type File struct {
	// Notices say what the format leaves out.
	Notices []string

	trace trace.Trace
	// columns say also whether the format holds writes and deletes.
	columns trace.Columns
	header  string
	// newEncoder returns what appends each batch in turn to the file's bytes.
	newEncoder func() func([]byte, *trace.Batch) []byte
}

// Prepare reads t once, so that a refusal comes before any output.
func Prepare(ctx context.Context, t trace.Trace, format Format) (*File, error) {
	prepare := prepareCSV
	if format == Oracle {
		prepare = prepareOracle
	}
	file, err := prepare(ctx, t)
	if err == nil && t.Info().Sources > 1 {
		file.Notices = append(file.Notices, "The file does not say which log each request came from, so a hierarchy cannot split it by source.")
	}
	return file, err
}

// Write reads the trace again, and writes the file.
func (f *File) Write(ctx context.Context, w io.Writer) error {
	piece, encode := []byte(f.header), f.newEncoder()
	flush := func() error {
		_, err := w.Write(piece)
		piece = piece[:0]
		return err
	}
	err := f.trace.Scan(ctx, f.columns, func(batch *trace.Batch) error {
		if len(piece) >= pieceBytes {
			if err := flush(); err != nil {
				return err
			}
		}
		piece = encode(piece, batch)
		return nil
	})
	if err != nil {
		return err
	}
	return flush()
}

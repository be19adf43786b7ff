// Package output prints the API's messages as tables, CSV and JSON.
package output

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/dustin/go-humanize"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"
)

// Format is how results are printed.
type Format string

// The formats.
const (
	Table Format = "table"
	CSV   Format = "csv"
	JSON  Format = "json"
)

// MessageJSON returns a message in the API's JSON form on one line, with the
// fields named as in the protos and zeros included.
func MessageJSON(message proto.Message) (json.RawMessage, error) {
	// protojson varies its spaces on purpose, so they are made stable here.
	text, err := protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true}.Marshal(message)
	if err != nil {
		return nil, err
	}
	var compact bytes.Buffer
	err = json.Compact(&compact, text)
	return compact.Bytes(), err
}

// Message prints a message as indented JSON.
func Message(w io.Writer, message proto.Message) error {
	text, err := MessageJSON(message)
	if err != nil {
		return err
	}
	return Indented(w, text)
}

// Indented prints a value as indented JSON.
func Indented[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// aligned prints rows in columns, with no spaces at the ends of lines.
func aligned(w io.Writer, rows [][]string) error {
	var text bytes.Buffer
	columns := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for i, field := range row {
			if i > 0 {
				fmt.Fprint(columns, "\t")
			}
			fmt.Fprint(columns, Printable(field))
		}
		fmt.Fprintln(columns)
	}
	if err := columns.Flush(); err != nil {
		return err
	}
	var trimmed strings.Builder
	for line := range strings.Lines(text.String()) {
		trimmed.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
	_, err := io.WriteString(w, trimmed.String())
	return err
}

// Printable keeps text from a log or a server from driving the terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}

// Word returns "running" for the enum value STATE_RUNNING.
func Word(value fmt.Stringer) string {
	_, word, _ := strings.Cut(value.String(), "_")
	return strings.ToLower(word)
}

// Count returns "1 line" or "2,000 lines".
func Count(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return humanize.Comma(n) + " " + noun
}

func amount(n int64, inBytes bool) string {
	if inBytes {
		return humanize.IBytes(uint64(n))
	}
	return Count(n, "object")
}

func percent(ratio float64) string { return fmt.Sprintf("%6.2f%%", 100*ratio) }

func clockTime(t *timestamppb.Timestamp) string {
	if t == nil {
		return ""
	}
	return t.AsTime().Format(time.DateTime) + " UTC"
}

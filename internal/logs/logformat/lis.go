package logformat

import (
	"errors"
	"math"
	"path/filepath"
	"slices"
	"strings"
)

var errLIS = errors.New("not a first block, a count of at least 1 and two more numbers")

func lisFormat(*sample) (*Format, error) {
	return &Format{Name: "lis", newParser: func() Parser { return parseLIS }}, nil
}

// parseLIS reads the traces of the ARC paper: first-block count ignored ignored.
func parseLIS(line []byte, entry *Entry) error {
	first, rest := nextWord(line)
	count, rest := nextWord(rest)
	block, isBlock := parseCount(first)
	entry.Count, _ = parseCount(count)
	if !isBlock || block == math.MaxInt64 || entry.Count < 1 || isBlank(rest) {
		return errLIS
	}
	entry.Number, entry.Numbered = uint64(block), true
	return nil
}

// looksLikeLIS tells it from "time id size extra" by the third number, which is no size,
// and by the fourth, which numbers the lines or is constant.
func looksLikeLIS(s *sample) bool {
	cells := splitter{separator: ' '}
	namedLIS := slices.Contains(strings.Split(strings.ToLower(filepath.Base(s.fileName)), ".")[1:], "lis")
	fits := s.mostLines(func(line []byte) bool {
		words := cells.split(line)
		return len(words) == 4 && isCount(words[0]) && isCount(words[1]) && isCount(words[3]) &&
			(string(words[2]) == "0" || namedLIS)
	})
	return fits && (namedLIS || len(s.lines) < enoughRows || mostlyRises(columnOf(splitRows(s.lines, ' '), 3)))
}

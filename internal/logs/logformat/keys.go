package logformat

import (
	"bytes"
	"errors"
	"slices"
)

var (
	errNotNumber = errors.New("the other keys are numbers, and this is not")
	errBinaryKey = errors.New("the key holds control characters")
	errManyWords = errors.New("more than one key in the line")
)

// keysFormat reads one key a line. Nearly any line is a key, so it holds a
// file that it has recognised, and not been told of, to the look of its first lines.
func keysFormat(s *sample) (*Format, error) {
	format := &Format{Name: "keys"}
	lines := s.lines
	if len(lines) > 1 && slices.Contains(knownNames[roleKey], normalise(string(lines[0]))) {
		format.Preamble, lines = s.ends[0], lines[1:]
	}
	numbers := countIf(lines, func(line []byte) bool { return isCount(unquoteKey(line)) })
	guessed := s.Format == ""
	numeric := guessed && numbers*10 > len(lines)*9
	parse := func(line []byte, entry *Entry) error {
		key := unquoteKey(line)
		entry.Key, entry.Host = key, hostOf(key)
		switch {
		case isCount(key):
		case len(key) == 0, string(key) == "*", isComment(key): // LIRS traces mark phases with a star
			return ErrSkip
		case numeric:
			return errNotNumber
		case hasControl(key):
			return errBinaryKey
		case guessed && !isURL(key) && bytes.ContainsAny(key, " \t"):
			return errManyWords
		}
		return nil
	}
	format.newParser = func() Parser { return parse }
	return format, nil
}

func unquoteKey(line []byte) []byte {
	key := trimSpace(line)
	if n := len(key); n >= 2 && key[0] == '"' && key[n-1] == '"' && bytes.IndexByte(key[1:n-1], '"') < 0 {
		return key[1 : n-1]
	}
	return key
}

func isURL(text []byte) bool { return hasPrefix(text, "/") || hostOf(text) != nil }

// isComment needs the blank, because a key may start with "#".
func isComment(line []byte) bool { return hasPrefix(line, "# ") || string(line) == "#" }

func looksLikeKeys(s *sample) bool {
	// A URL may hold commas, but not as regularly as a table does.
	irregular := guessSeparator(s.lines) == ' '
	isKey := func(line []byte) bool {
		key := unquoteKey(line)
		if irregular && isURL(key) {
			return !bytes.ContainsAny(key, " \t")
		}
		return !bytes.ContainsAny(key, " \t,;|\"<") && !hasControl(key) && !hasPrefix(key, "{")
	}
	return countIf(s.lines, isKey)*4 > len(s.lines)*3
}

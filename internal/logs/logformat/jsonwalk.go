package logformat

import (
	"bytes"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"
)

const maxJSONDepth = 32

// jsonWalker visits the scalars of a JSON object without allocating, which
// encoding/json cannot.
type jsonWalker struct {
	// visit gets a path such as "request.uri", and a value that is still escaped.
	// further is true within an array, after its first element.
	visit func(path, value []byte, further bool)
	path  []byte
	// While visit runs, raw is its value as written, and after the length of the text that follows.
	raw   []byte
	after int
}

// walk reports whether line is one whole object.
func (w *jsonWalker) walk(line []byte) bool {
	if line = skipSpace(line); !hasPrefix(line, "{") {
		return false
	}
	w.path = w.path[:0]
	rest, ok := w.value(line, 0, false)
	return ok && len(bytes.Trim(rest, " \t,]")) == 0
}

func (w *jsonWalker) value(text []byte, depth int, further bool) (rest []byte, ok bool) {
	if text = skipSpace(text); len(text) == 0 || depth > maxJSONDepth {
		return nil, false
	}
	var value []byte
	switch text[0] {
	case '{':
		return w.members(text[1:], '}', depth, further)
	case '[':
		return w.members(text[1:], ']', depth, further)
	case '"':
		value, rest, ok = cutJSONString(text)
	default:
		value, rest = cutJSONWord(text)
		ok = true
	}
	if ok {
		w.raw, w.after = text[:len(text)-len(rest)], len(rest)
		w.visit(w.path, value, further)
	}
	return rest, ok
}

// cutJSONWord returns the value without quotes that text starts with. nginx writes nothing at all for one that is empty.
func cutJSONWord(text []byte) (value, rest []byte) {
	end := 0
	for end < len(text) && text[end] != ',' && text[end] != '}' && text[end] != ']' {
		end++
	}
	if value = trimSpace(text[:end]); string(value) == "null" {
		value = value[:0]
	}
	return value, text[end:]
}

func (w *jsonWalker) members(text []byte, closer byte, depth int, further bool) (rest []byte, ok bool) {
	parent := len(w.path)
	for {
		if text = skipSpace(text); len(text) > 0 && text[0] == closer {
			w.path = w.path[:parent]
			return text[1:], true
		}
		if closer == '}' {
			var name []byte
			if name, text, ok = cutJSONString(text); !ok || !hasPrefix(skipSpace(text), ":") {
				return nil, false
			}
			if text, w.path = skipSpace(text)[1:], w.path[:parent]; parent > 0 {
				w.path = append(w.path, '.')
			}
			w.path = appendUnescaped(w.path, name)
		}
		text, ok = w.value(text, depth+1, further)
		if text = skipSpace(text); !ok || len(text) == 0 || text[0] != ',' && text[0] != closer {
			return nil, false
		}
		text = bytes.TrimPrefix(text, []byte(","))
		further = further || closer == ']'
	}
}

// cutJSONString returns the string that text starts with, still escaped.
func cutJSONString(text []byte) (content, rest []byte, ok bool) {
	if !hasPrefix(text, `"`) {
		return nil, nil, false
	}
	for at := 1; at < len(text); at += len(`\"`) {
		next := indexEither(text[at:], '"', '\\')
		if next < 0 {
			break
		}
		if at += next; text[at] == '"' {
			return text[1:at], text[at+1:], true
		}
	}
	return nil, nil, false
}

// appendUnescaped keeps escapes that JSON lacks, such as nginx's \x22, as they are.
func appendUnescaped(to, text []byte) []byte {
	for {
		at := bytes.IndexByte(text, '\\')
		if at < 0 || at == len(text)-1 {
			return append(to, text...)
		}
		to, text = append(to, text[:at]...), text[at:]
		if r, ok := unicodeEscape(text); ok {
			text = text[len(`\u0000`):]
			if low, ok := unicodeEscape(text); ok && utf16.IsSurrogate(r) {
				r, text = utf16.DecodeRune(r, low), text[len(`\u0000`):]
			}
			to = utf8.AppendRune(to, r)
		} else if i := bytes.IndexByte([]byte(`"\/bfnrt`), text[1]); i >= 0 {
			to, text = append(to, "\"\\/\b\f\n\r\t"[i]), text[2:]
		} else {
			to, text = append(to, text[:2]...), text[2:]
		}
	}
}

func unicodeEscape(text []byte) (rune, bool) {
	if len(text) < len(`\u0000`) || !hasPrefix(text, `\u`) {
		return 0, false
	}
	code, err := strconv.ParseUint(string(text[2:6]), 16, 16)
	return rune(code), err == nil
}

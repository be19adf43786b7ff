package logformat

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
)

var errPattern = errors.New("the line does not match the log format")

// pattern is a log format string: variables, each with the text that follows it.
type pattern struct {
	prefix []byte
	names  []string
	after  [][]byte
}

// CheckLogFormat says what is wrong with an nginx log_format or an Apache LogFormat, if anything.
func CheckLogFormat(text string) error {
	_, err := compilePattern(text)
	return err
}

func patternFormat(s *sample) (*Format, error) {
	p, err := compilePattern(s.LogFormat)
	if err != nil {
		return nil, err
	}
	c := &chooser{Settings: s.Settings, format: &Format{Name: "log-format"}, names: p.names, hostIsServer: true}
	for _, line := range s.lines {
		if row := p.match(line, nil); len(row) == len(p.names) {
			c.rows = append(c.rows, row)
		}
	}
	if len(c.rows) == 0 && len(s.lines) > 0 {
		return nil, fmt.Errorf("the log format does not match lines such as %q; it fails at %s",
			Printable(s.lines[0], 200), p.names[len(p.match(s.lines[0], nil))])
	}
	b, err := c.bind()
	if err != nil {
		return nil, err
	}
	c.format.newParser = func() Parser {
		b, last := *b, b.lastColumn()
		var row [][]byte
		return func(line []byte, entry *Entry) error {
			if row = p.match(line, row[:0]); len(row) <= last {
				return errPattern
			}
			return b.fill(row, entry)
		}
	}
	return c.format, nil
}

// match appends the values of the variables to row, as far as the line matches.
func (p *pattern) match(line []byte, row [][]byte) [][]byte {
	line, ok := bytes.CutPrefix(skipSpace(line), p.prefix)
	for i := 0; ok && i < len(p.names); i++ {
		end := p.valueEnd(i, line)
		if ok = end >= 0; ok {
			row, line = append(row, trimSpace(line[:end])), line[end+len(p.after[i]):]
		}
	}
	return row
}

// keyParts are the variables that go into a key and hold no blanks.
var keyParts = []string{"host", "http_host", "server_name", "request_uri", "args", "query_string"}

// valueEnd returns where variable i ends in text, or -1.
func (p *pattern) valueEnd(i int, text []byte) int {
	name, after := p.names[i], p.after[i]
	switch {
	case len(after) == 0 && i == len(p.names)-1:
		// Fields that the format leaves out must not become part of every key.
		if end := bytes.IndexAny(text, " \t"); end >= 0 && slices.Contains(keyParts, name) {
			return end
		}
		return len(text)
	case len(after) == 0:
		return endBeforeAdjacent(p.names[i+1], text)
	}
	from := 0
	if after[0] == ' ' {
		from = firstPossibleEnd(name, text)
	}
	for {
		found := bytes.Index(text[from:], after)
		if found < 0 {
			return -1
		}
		end := from + found
		value := text[:end]
		escaped := after[0] == '"' && (end-len(bytes.TrimRight(value, `\`)))%2 == 1
		// nginx lists addresses and upstream servers as "a, b : c".
		inList := after[0] == ' ' && (strings.HasPrefix(name, "upstream_") || strings.HasSuffix(name, "forwarded_for") || strings.HasSuffix(name, "cache_control")) &&
			(bytes.HasSuffix(value, []byte(",")) || bytes.HasSuffix(value, []byte(" :")) || hasPrefix(text[end:], " : "))
		if !escaped && !inList {
			return end
		}
		from = end + 1
	}
}

// firstPossibleEnd passes the blanks within a variable that has no quotes around it.
func firstPossibleEnd(name string, text []byte) int {
	switch name {
	case "time_local":
		return bytes.IndexByte(text, ' ') + 1
	case "request":
		return bytes.Index(text, []byte(" HTTP/")) + 1
	case "content_range", "sent_http_content_range", "upstream_http_content_range":
		if hasPrefix(text, "bytes ") {
			return len("bytes ")
		}
	}
	return 0
}

// adjacentStarts are the characters that start the variables which may directly follow another.
var adjacentStarts = map[string]string{"request_uri": "/", "uri": "/", "is_args": "? \"", "query_string": "? \""}

func endBeforeAdjacent(next string, text []byte) int {
	if next == "args" { // it follows $is_args
		return len(text) - len(bytes.TrimPrefix(text, []byte("?")))
	}
	if end := bytes.IndexAny(text, adjacentStarts[next]); end >= 0 {
		return end
	}
	return len(text)
}

func (p *pattern) addText(text string) {
	if n := len(p.names); n > 0 {
		p.after[n-1] = append(p.after[n-1], text...)
	} else {
		p.prefix = append(p.prefix, text...)
	}
}

func (p *pattern) addVariable(name string) {
	p.names, p.after = append(p.names, name), append(p.after, nil)
}

func (p *pattern) check() error {
	if len(p.names) == 0 {
		return errors.New("it has no nginx $variables or Apache %directives; paste the format itself, not its name, in single quotes")
	}
	p.prefix = skipSpace(p.prefix)
	last := len(p.names) - 1
	p.after[last] = bytes.TrimRight(p.after[last], " \t\n")
	for i, name := range p.names[1:] {
		if len(p.after[i]) == 0 && adjacentStarts[name] == "" && (name != "args" || p.names[i] != "is_args") {
			return fmt.Errorf("nothing separates %s from %s, so they cannot be told apart", p.names[i], name)
		}
	}
	return nil
}

func compilePattern(text string) (*pattern, error) {
	p := new(pattern)
	text = strings.NewReplacer(`\"`, `"`, `\'`, `'`, `\t`, "\t", `\\`, `\`).Replace(unquoteDirective(strings.TrimSpace(text)))
	if nginxVariable.MatchString(text) {
		p.readNginx(text)
	} else if err := p.readApache(text); err != nil {
		return nil, err
	}
	return p, p.check()
}

// unquoteDirective returns the format within a pasted line of configuration.
func unquoteDirective(text string) string {
	keyword, _ := nextWord([]byte(text))
	isDirective := isOneOf(keyword, "log_format", "logformat", "customlog")
	if !isDirective && !strings.HasPrefix(text, "'") && (!strings.HasPrefix(text, `"`) || !strings.Contains(text, `\"`)) {
		return text
	}
	parts := quotedString.FindAllString(text, -1)
	if equalFold(keyword, "customlog") {
		parts = slices.DeleteFunc(parts, func(part string) bool { return !strings.Contains(part, "%") })
	}
	var format strings.Builder
	for _, part := range parts {
		format.WriteString(part[1 : len(part)-1])
	}
	return format.String()
}

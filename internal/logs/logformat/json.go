package logformat

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
)

// maxJSONFields bounds the names collected from the first lines.
const maxJSONFields = 1000

var (
	errJSON          = errors.New("not one whole JSON object")
	errJSONNoStatus  = errors.New("the status field is missing")
	errJSONNoMethod  = errors.New("the method field is missing")
	errJSONNotInLine = errors.New("the file is JSON, but not one object a line; rewrite it with jq -c ., or with jq -c '.NAME[]' if the records are in a field")
)

func isJSONObject(line []byte) bool {
	walker := jsonWalker{visit: func(_, _ []byte, _ bool) {}}
	return walker.walk(bytes.TrimLeft(line, "[ \t"))
}

func looksLikeJSON(s *sample) bool {
	if len(s.lines) == 0 {
		return false
	}
	first := skipSpace(s.lines[0])
	opensDocument := string(first) == "[" || hasPrefix(first, "[{") || hasPrefix(first, "{")
	return s.someLines(isJSONObject) || opensDocument && s.mostLines(func(line []byte) bool { return bytes.ContainsAny(line, `"{}[]`) })
}

// lateRoles are those whose field a line may lack, so that the first lines may all lack it.
var lateRoles = []role{roleQuery, roleHost, roleCache, roleDelay, roleTTL, roleCacheControl, roleSetCookie, roleRange, roleContentRange, roleSize}

func jsonFormat(s *sample) (*Format, error) {
	c := &chooser{Settings: s.Settings, format: &Format{Name: "json"}}
	all := map[string]*jsonField{}
	add := func(path string) {
		if all[path] == nil && len(c.names) < maxJSONFields {
			all[path] = &jsonField{path: path, column: len(c.names)}
			c.names = append(c.names, path)
		}
	}
	collector := jsonWalker{visit: func(path, _ []byte, further bool) {
		if all[string(path)] == nil {
			add(string(path))
		}
		c.keysAreLists = c.keysAreLists || further && string(path) == s.Columns[roleKey.String()]
	}}
	objects := slices.DeleteFunc(slices.Clone(s.lines), func(line []byte) bool { return !isJSONObject(line) })
	if len(objects) == 0 {
		return nil, errJSONNotInLine
	}
	for _, line := range objects {
		collector.walk(bytes.TrimLeft(line, "[ \t"))
	}
	seen := len(c.names)
	for _, name := range dialectOf(c.names).omitted {
		add(name)
	}
	for _, r := range lateRoles {
		wanted := s.Columns[r.String()]
		if hasNameOf(wanted, r) && !slices.ContainsFunc(c.names, func(name string) bool { return normalise(name) == normalise(wanted) }) {
			add(wanted)
			c.format.notice("The first lines have no field %q, so check its name.", wanted)
		}
	}
	for _, line := range objects {
		lines := newJSONLines(all, len(c.names))
		lines.split(line)
		c.rows = append(c.rows, lines.row)
	}
	b, err := c.bind()
	if err != nil {
		return nil, err
	}
	c.format.Unused = slices.DeleteFunc(c.format.Unused, func(name string) bool { return slices.Contains(c.names[seen:], name) })
	c.format.newParser = c.jsonParserMaker(*b)
	return c.format, nil
}

// jsonParserMaker narrows the row to the fields that have a role.
func (c *chooser) jsonParserMaker(narrow binding) func() Parser {
	fields, width := map[string]*jsonField{}, 0
	for _, name := range c.names {
		fields[name] = &jsonField{path: name, column: absent}
	}
	for r, column := range narrow.column {
		if column == absent {
			continue
		}
		field := fields[c.names[column]]
		if field.column == absent {
			field.column, field.role = width, role(r)
			width++
		}
		narrow.column[r] = field.column
	}
	emptyRoles := slices.DeleteFunc(slices.Clone(lateRoles), func(r role) bool { return narrow.has(r) || c.Columns[r.String()] != "" || c.leavesOut(r) })
	needsStatus := narrow.has(roleStatus) && !c.dialect.omitsStatus
	return func() Parser {
		b, lines := narrow, newJSONLines(fields, width)
		run := newKeyRun(&b)
		lines.emptyRoles = emptyRoles
		return func(line []byte, entry *Entry) (err error) {
			switch {
			case string(line) == "[" || string(line) == "]" || hasPrefix(line, "//"):
				return ErrSkip
			case !lines.split(line):
				return errJSON
			case needsStatus && b.field(lines.row, roleStatus) == nil:
				err = errJSONNoStatus
			case b.has(roleMethod) && b.field(lines.row, roleMethod) == nil:
				err = errJSONNoMethod
			case lines.array != nil:
				return fmt.Errorf("the %s, %q, is an array, and only a key may be one", lines.array.role, lines.array.path)
			default:
				run.keys = lines.moreKeys
				if err = run.fill(lines.row, entry); lines.notice != "" {
					entry.Notice = lines.notice
				}
				if !errors.Is(err, errNoKey) {
					return err
				}
			}
			if isJSONMessage(line) {
				return ErrMessage
			}
			return err
		}
	}
}

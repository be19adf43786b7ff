package parquetlines

import (
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go"
)

const (
	// maxLine is the limit of any line of a log.
	maxLine      = 1 << 20
	valuesAtOnce = 128
)

var errLevels = errors.New("the columns do not agree on where a row ends")

// column is the place that reading has reached in one column of a row group.
type column struct {
	pages          parquet.Pages
	page           parquet.Page
	values         parquet.ValueReader
	buffer, unread []parquet.Value
}

// more reports whether there is another value, and makes it the first of unread.
// It may free the bytes of those before.
func (c *column) more() (bool, error) {
	for len(c.unread) == 0 {
		if c.values == nil {
			parquet.Release(c.page)
			var err error
			if c.page, err = c.pages.ReadPage(); errors.Is(err, io.EOF) {
				return false, nil // if that is too soon, the count of rows shows it
			} else if err != nil {
				return false, err
			}
			c.values = c.page.Values()
		}
		if c.buffer == nil {
			c.buffer = make([]parquet.Value, valuesAtOnce)
		}
		n, err := c.values.ReadValues(c.buffer)
		switch c.unread = c.buffer[:n]; {
		case errors.Is(err, io.EOF):
			c.values = nil
		case err != nil:
			return false, err
		case n == 0:
			return false, io.ErrNoProgress
		}
	}
	return true, nil
}

func (c *column) close() {
	if c.pages != nil {
		parquet.Release(c.page)
		_ = c.pages.Close() // it only frees buffers
	}
	*c = column{buffer: c.buffer}
}

// row puts a line together from the columns, by their levels of definition and repetition.
type row struct {
	columns []column
	line    []byte
	number  int64
	err     error
}

func (r *row) next(root *node) ([]byte, error) {
	r.line = r.line[:0]
	r.number++
	for i := range r.columns {
		if value, ok := r.peek(i); ok && value.RepetitionLevel() != 0 {
			return nil, errLevels
		}
	}
	if r.value(root); r.err != nil {
		return nil, r.err
	}
	r.line = append(r.line, '\n')
	return r.line, nil
}

func (r *row) peek(index int) (_ parquet.Value, ok bool) {
	c := &r.columns[index]
	if len(r.line) > maxLine {
		r.err = RefusalError(fmt.Sprintf("row %d, as JSON, passes the limit of 1 MiB for a line; export the file without its large columns", r.number))
	}
	if r.err == nil {
		ok, r.err = c.more()
	}
	if !ok {
		return parquet.Value{}, false
	}
	return c.unread[0], true
}

func (r *row) take(index int) (parquet.Value, bool) {
	value, ok := r.peek(index)
	if ok {
		r.columns[index].unread = r.columns[index].unread[1:]
	} else if r.err == nil {
		r.err = errors.New("a column has fewer rows than its row group")
	}
	return value, ok
}

// skipIfAbsent passes the one value that each column has for a field that is null or empty.
func (r *row) skipIfAbsent(n *node) bool {
	if value, ok := r.peek(n.first); ok && value.DefinitionLevel() >= n.definition {
		return false
	}
	for i := n.first; i < n.end; i++ {
		r.take(i)
	}
	return true
}

func (r *row) field(n *node) {
	if n.repeated {
		r.each(n, "[]", func() { r.value(n) })
	} else {
		r.value(n)
	}
}

// each writes every occurrence of a repeated field, between brackets.
func (r *row) each(n *node, brackets string, write func()) {
	r.line = append(r.line, brackets[0])
	for more := !r.skipIfAbsent(n); more; {
		write()
		value, ok := r.peek(n.first)
		if more = ok && value.RepetitionLevel() == n.repetition; more {
			r.line = append(r.line, ',')
		}
	}
	r.line = append(r.line, brackets[1])
}

// value writes a null record as one of nulls, so that every line names every column.
func (r *row) value(n *node) {
	switch {
	case n.shape == scalar:
		if value, ok := r.take(n.first); ok && value.DefinitionLevel() >= n.definition {
			r.line = n.spell(r.line, value)
		} else {
			r.line = append(r.line, "null"...)
		}
	case n.shape == record:
		r.line = append(r.line, '{')
		for i, child := range n.children {
			if i > 0 {
				r.line = append(r.line, ',')
			}
			r.line = append(r.line, child.label...)
			r.field(child)
		}
		r.line = append(r.line, '}')
	case r.skipIfAbsent(n):
		r.line = append(r.line, "null"...)
	case n.shape == dictionary:
		r.each(n.children[0], "{}", func() { r.pair(n.children[0]) })
	case n.wrapsElement():
		r.each(n.children[0], "[]", func() { r.value(n.children[0].children[0]) })
	default:
		r.field(n.children[0])
	}
}

func (r *row) pair(n *node) {
	start := len(r.line)
	if r.value(n.children[0]); r.line[start] != '"' {
		r.line = appendString(r.line[:start], []byte(string(r.line[start:])))
	}
	r.line = append(r.line, ':')
	r.field(n.children[1])
}

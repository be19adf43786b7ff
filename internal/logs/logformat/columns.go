package logformat

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/cachegrid/cachegrid/internal/engine/suggest"
)

// chooser gives roles to the columns of a table, the fields of JSON or the variables of a log format.
type chooser struct {
	Settings
	format *Format
	names  []string
	rows   [][][]byte
	// preset are the columns that the format fixes. Then no others are looked for.
	preset map[role]int
	// hostIsServer is true where the name "host" can mean nothing else.
	hostIsServer bool
	// dialect is found from the names, unless the format gives one.
	dialect dialect
	// keysAreLists is true where a key may be several, and openEnded where a row may have more cells than there are names.
	keysAreLists, openEnded bool

	binding
	// matched is the known name by which each role was filled.
	matched [roleCount]string
}

// bind fills format and returns how to make entries of rows like the given ones.
func (c *chooser) bind() (*binding, error) {
	for r := range roleCount {
		c.column[r] = absent
	}
	if c.dialect.columns == nil {
		c.dialect = dialectOf(c.names)
	}
	c.ownOperationOf = c.dialect.operationOf
	if err := c.takeNamed(); err != nil {
		return nil, err
	}
	for r := range roleCount {
		_, named := c.Columns[r.String()]
		switch column, isPreset := c.preset[r]; {
		case c.leavesOut(r):
			c.column[r] = absent
		case named:
		case isPreset:
			c.column[r] = column
		case c.preset != nil, c.takeDialect(r):
		case r == roleOffset:
			c.recogniseOffset()
		default:
			c.recognise(r)
		}
	}
	for _, settle := range []func() error{
		c.settleBlocks, c.settleKey, c.settleFilterColumns, c.settleSize, c.settleHost, c.settleCommas, c.settleClock, c.settleDelay,
		c.settleCache, c.settleTTL, c.settleRanges, c.settleOperations,
	} {
		if err := settle(); err != nil {
			return nil, err
		}
	}
	c.format.Columns = map[string]string{}
	for r, column := range c.column {
		if column != absent {
			c.format.Columns[role(r).String()] = c.name(role(r))
		}
	}
	c.format.HasTimes, c.format.HasSizes = c.has(roleTime), c.has(roleSize)
	c.format.Web = c.has(roleStatus) || c.has(roleMethod) || c.has(roleRequest)
	if c.has(roleKeySize) && c.has(roleSize) {
		c.format.notice("An object's size is its key's plus its value's.")
	}
	if c.has(roleRepeat) {
		c.format.notice("Each row is as many requests as its %q says.", c.name(roleRepeat))
	}
	c.reportUnused()
	detached := c.binding // or each of thousands of files would keep its sample
	return &detached, nil
}

func (c *chooser) name(r role) string { return Printable([]byte(c.names[c.column[r]]), 80) }

func (c *chooser) list() string {
	return Printable([]byte(strings.Join(c.names, ", ")), 400)
}

// values returns the column's values in the sample, without the absent ones.
func (c *chooser) values(column int) [][]byte { return columnOf(c.rows, column) }

func (c *chooser) takeNamed() error {
	for r := range roleCount {
		wanted, named := c.Columns[r.String()]
		if !named || strings.EqualFold(wanted, noColumn) {
			continue
		}
		column := slices.Index(c.names, wanted)
		if number, err := strconv.Atoi(wanted); column < 0 && err == nil {
			if column = number - 1; column < 0 || column >= len(c.names) {
				return fmt.Errorf("--column %s=%s: there are %d columns", r, wanted, len(c.names))
			}
		}
		if column < 0 {
			column = slices.IndexFunc(c.names, func(name string) bool { return normalise(name) == normalise(wanted) })
		}
		if column < 0 {
			return fmt.Errorf("--column %s: %w", r, suggest.Unknown("column", wanted, c.names))
		}
		c.column[r] = column
		_, c.matched[r] = rank(c.names[column], r)
	}
	return nil
}

// recognise takes the best-named free column whose values suit the role.
func (c *chooser) recognise(r role) {
	if r == roleRequest && c.has(roleKey) {
		return
	}
	const emptyColumn = 1 << 20 // a column with values goes first
	type candidate struct {
		column, score int
		matched       string
	}
	var candidates []candidate
	for column, name := range c.names {
		score, matched := rank(name, r)
		if score < 0 || slices.Contains(c.column[:], column) || !c.suits(r, matched, c.values(column)) {
			continue
		}
		if len(c.rows) > 0 && len(c.values(column)) == 0 {
			score += emptyColumn
		}
		candidates = append(candidates, candidate{column, score, matched})
	}
	if len(candidates) == 0 {
		return
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return a.score - b.score })
	if r == roleKey && candidates[0].matched == "url" {
		// nginx logs often give that name to $uri, which lacks the query.
		if i := slices.IndexFunc(candidates, func(other candidate) bool { return c.addsQuery(other.column, candidates[0].column) }); i > 0 {
			candidates[0], candidates[i] = candidates[i], candidates[0]
		}
	}
	c.column[r], c.matched[r] = candidates[0].column, candidates[0].matched
	if len(candidates) > 1 && candidates[1].score < emptyColumn && (r == roleSize || r == roleKey && !c.has(roleRequest)) {
		c.format.notice("The %s is taken from %q, not %q; --column %s=NAME chooses.", r, c.name(r), c.names[candidates[1].column], r)
	}
}

// addsQuery reports whether, in some row, one column is another with a query appended.
func (c *chooser) addsQuery(whole, path int) bool {
	return slices.ContainsFunc(c.rows, func(row [][]byte) bool {
		if max(whole, path) >= len(row) {
			return false
		}
		before, _, found := bytes.Cut(row[whole], []byte("?"))
		return found && len(before) > 0 && bytes.Equal(before, row[path])
	})
}

// suits tells apart the meanings of a name. It does not judge a column with only
// one meaning: bad values there must show as malformed lines, not as a missing column.
func (c *chooser) suits(r role, name string, values [][]byte) bool {
	isRequest := func(value []byte) bool {
		method, url := splitRequest(value)
		return isMethod(method) && len(url) > 0
	}
	switch {
	case r == roleRequest:
		return slices.ContainsFunc(values, isRequest) || c.hostIsServer && name == "request"
	case r == roleKey && name == "request":
		return !most(values, isMethod)
	case r == roleMethod && name == "request":
		return most(values, isMethod)
	case r == roleStatus && (name == "response" || name == "code"):
		return most(values, isStatus)
	case r == roleStatus:
		return !most(values, isCacheStatus)
	case r == roleCache && (name == "status" || name == "result" || name == "cache"):
		return most(values, isCacheStatus)
	case r == roleTime && (name == "requesttime" || name == "reqtime"):
		return most(values, isInstant)
	case r == roleDate:
		return c.has(roleTime) && c.matched[roleTime] == "time" && !most(c.values(c.column[roleTime]), isTimestamp)
	case r == roleOperation:
		if name == "type" {
			return !c.has(roleMethod) && !c.has(roleRequest) && most(values, c.isOperation)
		}
		return !c.has(roleMethod) && slices.ContainsFunc(values, c.isOperation)
	case r == roleDevice:
		return c.has(roleOffset)
	case r == roleRange && name == "range":
		return len(values) == 0 || most(values, func(value []byte) bool { return ContainsFold(value, "bytes") }) || c.has(roleStatus)
	case r == roleServed && name != "servedbytes" && name != "bytesserved":
		return slices.Contains(objectSizes, c.matched[roleSize])
	case r == roleServed, r == roleWholeSize:
		return c.has(roleSize)
	}
	return true
}

// isInstant reports whether a value is a whole date and time, not a time of day or a duration.
func isInstant(value []byte) bool {
	if t, ok := parseScaled(value, microseconds); ok {
		return t > 1e8
	}
	_, monthFirst := parseDate(value, false)
	_, dayFirst := parseDate(value, true)
	return monthFirst || dayFirst
}

func isTimestamp(value []byte) bool {
	return len(value) > 0 && (isNumberOrEmpty(value) || isInstant(value))
}

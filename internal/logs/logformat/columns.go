package logformat

import (
	"bytes"
	"errors"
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

	binding
	// matched is the known name by which each role was filled.
	matched [roleCount]string
}

// bind fills format and returns how to make entries of rows like the given ones.
func (c *chooser) bind() (*binding, error) {
	for r := range roleCount {
		c.column[r] = absent
	}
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
		case c.preset != nil:
		case r == roleOffset:
			c.recogniseOffset()
		default:
			c.recognise(r)
		}
	}
	for _, settle := range []func() error{
		c.settleBlocks, c.settleKey, c.settleFilterColumns, c.settleSize, c.settleHost, c.settleCommas, c.settleClock, c.settleDelay,
		c.settleTTL, c.settleRanges, c.settleOperations,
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
	detached := c.binding // or each of thousands of files would keep its sample
	return &detached, nil
}

func (c *chooser) name(r role) string { return Printable([]byte(c.names[c.column[r]]), 80) }

func (c *chooser) list() string {
	return Printable([]byte(strings.Join(c.names, ", ")), 400)
}

// values returns the column's values in the sample, without the absent ones.
func (c *chooser) values(column int) (values [][]byte) {
	for _, row := range c.rows {
		if column < len(row) && !isAbsent(row[column]) {
			values = append(values, row[column])
		}
	}
	return values
}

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
			score += 1 << 20 // a column with values goes first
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
	if len(candidates) > 1 && (r == roleSize || r == roleKey && !c.has(roleRequest)) {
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
	isStatus := func(value []byte) bool {
		_, err := parseStatus(value)
		return err == nil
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
		isOperation := func(value []byte) bool { return c.operationOf(value) != OtherOperation }
		if name == "type" {
			return !c.has(roleMethod) && !c.has(roleRequest) && most(values, isOperation)
		}
		return !c.has(roleMethod) && slices.ContainsFunc(values, isOperation)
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

// settleKey chooses between a whole request line and a key column.
func (c *chooser) settleKey() error {
	if !c.has(roleKey) && !c.has(roleRequest) && !c.has(roleOffset) {
		if slices.Equal(c.names, numberedNames(len(c.names))) {
			return errors.New("the format is not recognised; if it is a table with no header, number its columns as in --column key=2 --column size=3")
		}
		return fmt.Errorf("no column is known to be the key or URL among: %s; name it with --column key=NAME or --column key=NUMBER", c.list())
	}
	_, keyNamed := c.Columns[roleKey.String()]
	if c.has(roleRequest) && c.has(roleKey) && !keyNamed && c.matched[roleKey] != "cachekey" {
		c.column[roleKey] = absent
	}
	if c.matched[roleKey] == "cachekey" || !c.has(roleKey) {
		c.column[roleQuery] = absent
	}
	if c.has(roleKey) && !keyNamed && c.matched[roleKey] == "id" && c.preset == nil {
		values := c.values(c.column[roleKey])
		if len(values) > 1 && distinct(values) == len(values) {
			c.format.notice("The key is %q, which never repeats in the first rows. If it numbers the rows, name the key with --column key=NAME.", c.name(roleKey))
		}
	}
	return nil
}

// settleFilterColumns finds a method and a status under any name, since
// without them errors and uploads would count as cacheable requests.
func (c *chooser) settleFilterColumns() error {
	if c.preset != nil || !c.has(roleKey) || !most(c.values(c.column[roleKey]), isURL) {
		return nil
	}
	isUsualStatus := func(value []byte) bool {
		return isOneOf(value, "200", "206", "301", "302", "304", "403", "404", "500", "502")
	}
	for _, wanted := range []struct {
		role  role
		match func([]byte) bool
	}{{roleMethod, isMethod}, {roleStatus, isUsualStatus}} {
		_, named := c.Columns[wanted.role.String()]
		for column := 0; column < len(c.names) && !named && !c.has(wanted.role); column++ {
			values := c.values(column)
			if !slices.Contains(c.column[:], column) && countIf(values, wanted.match)*10 > len(c.rows)*8 {
				c.column[wanted.role] = column
				c.format.notice("Column %q is taken for the %s, going by its values; --column %[2]s=none leaves it out.", c.name(wanted.role), wanted.role)
			}
		}
	}
	return nil
}

func distinct(values [][]byte) int {
	sorted := slices.SortedFunc(slices.Values(values), bytes.Compare)
	return len(slices.CompactFunc(sorted, bytes.Equal))
}

// settleSize asks where a column may be the size, rather than run without sizes.
func (c *chooser) settleSize() error {
	if c.has(roleSize) {
		c.format.SizesIncludeHeaders = slices.Contains(sizesWithHeaders, c.matched[roleSize]) ||
			c.name(roleSize) == "httpRequest.responseSize" // Google Cloud
		c.sizeFactor = sizeFactorOf(c.names[c.column[roleSize]])
		return nil
	}
	if _, named := c.Columns[roleSize.String()]; named || c.preset != nil {
		return nil
	}
	for column, name := range c.names {
		normal := []byte(normalise(name))
		sizeLike := ContainsFold(normal, "size") || ContainsFold(normal, "byte") || ContainsFold(normal, "length") || sizeFactorOf(name) != 0
		ofRequest := hasPrefix(normal, "cs") || hasPrefix(normal, "req") || ContainsFold(normal, "received")
		if sizeLike && !ofRequest && !slices.Contains(c.column[:], column) {
			return fmt.Errorf("column %q may be the size; take it with --column size=%d, or run without sizes with --column size=none", name, column+1)
		}
	}
	return nil
}

// sizeFactorOf returns the bytes in the unit that ends a name such as "size_kb", or 0.
func sizeFactorOf(name string) int64 {
	for suffix, factor := range map[string]int64{"kb": 1e3, "mb": 1e6, "gb": 1e9, "kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30} {
		if strings.HasSuffix(normalise(name), suffix) {
			return factor
		}
	}
	return 0
}

// settleHost decides whether a bare "host" is the server or, as in the Common
// Log Format, the client. A client in the key would make most hits misses.
func (c *chooser) settleHost() error {
	_, named := c.Columns[roleHost.String()]
	if named || c.hostIsServer || c.has(roleOffset) || !c.has(roleHost) || c.has(roleClient) || c.matched[roleHost] != "host" && c.matched[roleHost] != "hostname" ||
		len(c.rows) == 0 || strings.Contains(c.names[c.column[roleHost]], ".") {
		return nil
	}
	var hosts, paths, pairs [][]byte
	for _, row := range c.rows {
		host, path := c.field(row, roleHost), c.field(row, roleKey)
		if !c.has(roleKey) {
			_, path = splitRequest(c.field(row, roleRequest))
		}
		hosts, paths, pairs = append(hosts, host), append(paths, path), append(pairs, slices.Concat(host, path))
	}
	followsCommonLog := slices.ContainsFunc(c.names, func(name string) bool {
		return slices.Contains([]string{"logname", "ident", "identity", "rfc931", "authuser"}, normalise(name))
	})
	hasPaths := most(paths, func(path []byte) bool { return hasPrefix(path, "/") })
	const manyHosts = 20
	sharePaths := hasPaths && distinct(hosts) >= manyHosts && distinct(pairs)*4 > distinct(paths)*5
	switch {
	case followsCommonLog || countIf(hosts, isAddress)*5 > len(hosts) || sharePaths:
		c.format.notice("Column %q is taken for the client; if it is the server, use --column host=%s.", c.name(roleHost), c.name(roleHost))
		c.column[roleClient], c.column[roleHost] = c.column[roleHost], absent
	case hasPaths:
		c.format.notice("Column %q is taken for the server, and is part of each key; if it is the client, use --column client=%s.",
			c.name(roleHost), c.name(roleHost))
	}
	return nil
}

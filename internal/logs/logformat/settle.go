package logformat

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// settleKey chooses between a whole request line and a key column.
func (c *chooser) settleKey() error {
	if !c.has(roleKey) && !c.has(roleRequest) && !c.has(roleOffset) {
		if slices.Equal(c.names, numberedNames(len(c.names))) {
			return errors.New("the format is not recognised; if it is a table with no header, " + suggestColumns(c.rows, len(c.names)))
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
	c.keyIsPath = c.has(roleKey) && containsAny(c.matched[roleKey], "path", "uri", "url") && !strings.HasPrefix(c.matched[roleKey], "hashed")
	c.keysAreLists = c.keysAreLists || c.matched[roleKey] == "hashids" || most(c.valuesOf(roleKey), isList)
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
		c.format.SizesIncludeHeaders = slices.Contains(sizesWithHeaders, c.matched[roleSize]) && !c.dialect.bodyOnly ||
			c.name(roleSize) == "httpRequest.responseSize" // Google Cloud
		c.sizeFactor = sizeFactorOf(c.names[c.column[roleSize]])
		return nil
	}
	if _, named := c.Columns[roleSize.String()]; named || c.preset != nil || c.keysAreLists {
		return nil
	}
	for column, name := range c.names {
		normal := []byte(normalise(name))
		sizeLike := ContainsFold(normal, "size") || ContainsFold(normal, "byte") || ContainsFold(normal, "length") || sizeFactorOf(name) != 0
		ofRequest := hasPrefix(normal, "cs") || hasPrefix(normal, "req") || ContainsFold(normal, "received")
		if !sizeLike || ofRequest || slices.Contains(c.column[:], column) {
			continue
		}
		if values := c.values(column); len(values) < enoughRows || distinct(values) > 1 && (mayBeSizes(values) || sizeFactorOf(name) != 0) {
			return fmt.Errorf("column %q may be the size; take it with --column size=%d, or run without sizes with --column size=none", name, column+1)
		}
	}
	return nil
}

// sizeFactorOf returns the bytes in the unit that ends a name such as "size_kb", or 0.
func sizeFactorOf(name string) int64 {
	for suffix, factor := range map[string]int64{"kb": 1e3, "mb": 1e6, "gb": 1e9, "kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "sectors": sectorBytes} {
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

// settleCache finds a flag that is left out where it is false, and Squid's codes.
func (c *chooser) settleCache() error {
	values := c.valuesOf(roleCache)
	isFlag := c.matched[roleCache] == "cachehit" || c.matched[roleCache] == "hit" || len(values) > 0
	c.absentIsMiss = isFlag && c.matched[roleCache] != "loggedhit" &&
		countIf(values, func(value []byte) bool { return isOneOf(value, "true", "1") }) == len(values)
	c.format.CutsQueries = slices.ContainsFunc(values, isSquidCode)
	return nil
}

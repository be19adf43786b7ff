package logformat

import (
	"bytes"
	"slices"
	"strings"
)

func containsAny(name string, parts ...string) bool {
	return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(name, part) })
}

// reportUnused lists the columns without a role, and points out the first that looks as if it had each empty one.
func (c *chooser) reportUnused() {
	var noticed [roleCount]bool
	for column, name := range c.names {
		if slices.Contains(c.column[:], column) {
			continue
		}
		shown := Printable([]byte(name), 80)
		c.format.Unused = append(c.format.Unused, shown)
		for _, r := range [...]role{roleQuery, roleHost, roleOperation, roleOffset, roleDevice, roleTime, roleSize} {
			if _, named := c.Columns[r.String()]; named || noticed[r] || c.has(r) || !c.mayBe(r, column) {
				continue
			}
			noticed[r] = true
			if r == roleOperation && !most(c.values(column), c.isOperation) {
				c.format.notice("Column %q may be the operation, but its values are not spelled as read, write or delete, so every line counts as a read.", shown)
			} else {
				c.format.notice("Column %q is not used, and may be the %s; --column %[2]s=%[1]s takes it.", shown, r)
			}
			break
		}
	}
	c.noticeHostOutsideKey()
}

func (c *chooser) isOperation(value []byte) bool { return c.operationOf(value) != OtherOperation }

// mayBe reports whether a column looks as if it had a role, and would make a difference in it.
func (c *chooser) mayBe(r role, column int) bool {
	name, values := normalise(c.names[column]), c.values(column)
	varies := slices.ContainsFunc(values, func(value []byte) bool { return !bytes.Equal(value, values[0]) })
	keys := func() [][]byte { return slices.Concat(c.valuesOf(roleKey), c.valuesOf(roleRequest)) }
	ofAnother := containsAny(name, "refer", "upstream", "remote", "client", "agent", "header", "geo", "tls", "ssl", "kubernetes", "resource")
	switch r {
	case roleQuery:
		return varies && !ofAnother && c.has(roleKey) && c.matched[roleKey] != "cachekey" && (containsAny(name, "query", "param") || name == "qs" || name == "search") &&
			!slices.ContainsFunc(keys(), func(key []byte) bool { return bytes.IndexByte(key, '?') >= 0 })
	case roleHost:
		return varies && !ofAnother && containsAny(name, "host", "domain", "authority", "site", "bucket") &&
			!most(keys(), func(key []byte) bool { return bytes.Contains(key, []byte("://")) }) && !most(values, isAddress)
	case roleOperation:
		return varies && !c.has(roleMethod) && !c.has(roleRequest) &&
			(most(values, c.isOperation) && !most(values, isCount) || containsAny(name, "operation", "iotype", "optype", "opcode", "iswrite", "isread") || name == "op" || name == "rw")
	case roleOffset:
		return varies && !c.format.Web && c.has(roleSize) && strings.HasSuffix(name, "offset") && !strings.Contains(c.names[column], ".") && most(values, isCount)
	case roleDevice:
		return varies && c.has(roleOffset) && containsAny(name, "dev", "disk", "vol", "lun", "drive", "file")
	case roleTime:
		isDate := func(value []byte) bool { return !isNumberOrEmpty(value) && isInstant(value) }
		return varies && (most(values, isDate) || holdsUnixTimes(c.rows, column) || containsAny(name, "time", "stamp", "clock", "unix", "epoch", "arrival") && mostlyRises(values))
	}
	return varies && c.has(roleKey) && !c.keysAreLists && isCount([]byte(name)) && column == findSizeColumn(c.rows, min(len(c.names), enoughRows), c.column[roleKey])
}

func (c *chooser) valuesOf(r role) [][]byte {
	if !c.has(r) {
		return nil
	}
	return c.values(c.column[r])
}

// noticeHostOutsideKey speaks where one key stands beside several hosts or devices, and is taken for one object.
func (c *chooser) noticeHostOutsideKey() {
	if !c.has(roleKey) || c.has(roleOffset) || c.keyIsPath || most(c.valuesOf(roleKey), isURL) {
		return
	}
	for column, name := range c.names {
		if column != c.column[roleHost] && (!hasNameOf(name, roleDevice) || c.format.Web) {
			continue
		}
		if _, changes := sizeChanges(c.rows, c.column[roleKey], column); changes > 0 {
			c.format.notice("Column %q is not part of the key, so rows that differ only in it are for one object.", Printable([]byte(name), 80))
		}
	}
}

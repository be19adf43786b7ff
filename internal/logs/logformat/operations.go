package logformat

import (
	"bytes"
	"slices"
)

func operationOf(name []byte) Outcome {
	switch {
	case isOneOf(name, "get", "gets", "gat", "gats", "get_lease", "read", "r", "lookup", "uncacheable", "rest.get.object"):
		return Served
	case isOneOf(name, "set", "add", "replace", "cas", "append", "prepend", "incr", "decr", "set_lease", "put", "write", "w",
		"setex", "psetex", "setnx", "rest.put.object", "rest.copy.object"):
		return Write
	case isOneOf(name, "delete", "del", "unlink", "remove", "purge", "rest.delete.object"):
		return Delete
	}
	return OtherOperation
}

// blockOperationOf also knows SCSI's codes for READ and WRITE (6, 10, 12 and 16), and blktrace's flags.
func blockOperationOf(name []byte) Outcome {
	switch code := bytes.TrimPrefix(name, []byte("0x")); {
	case isOneOf(code, "28", "08", "8", "a8", "88", "rs", "ra", "rm"):
		return Served
	case isOneOf(code, "2a", "0a", "a", "aa", "8a", "ws", "wm"):
		return Write
	case isOneOf(code, "trim", "discard"):
		return Delete
	}
	return operationOf(name)
}

func (b *binding) operationOf(name []byte) Outcome {
	if b.ownOperationOf != nil {
		return b.ownOperationOf(name)
	}
	if b.has(roleOffset) {
		return blockOperationOf(name)
	}
	return operationOf(name)
}

// fillOperation needs the entry's size.
func (b *binding) fillOperation(row [][]byte, entry *Entry) {
	name := b.field(row, roleOperation)
	entry.Outcome = b.operationOf(name)
	entry.Lookup, entry.Uncacheable = equalFold(name, "lookup"), equalFold(name, "uncacheable")
	if !b.keyValue {
		return
	}
	switch value, _ := parseSize(b.field(row, roleSize)); {
	case value == 0 && entry.Outcome == Served:
		entry.Lookup, entry.Size, entry.Cache = true, Unknown, Miss
	case value > 0 && entry.Outcome == Served:
		entry.Cache = Hit
	case value == 0 && b.has(roleKeySize):
		entry.Size, _ = parseSize(b.field(row, roleKeySize))
	}
	if !b.sizesShowHits {
		entry.Cache = NotLogged
	}
}

// settleOperations decides whether this is a key-value trace, in which a read of size 0 found nothing.
func (c *chooser) settleOperations() error {
	c.keyValue = c.has(roleOperation) && c.has(roleSize) && !c.has(roleOffset) && !c.has(roleStatus) && !c.IgnoreWrites
	// The reads of a file system or an object store all have sizes, and that does not make them hits.
	ofStorage := slices.ContainsFunc(c.rows, func(row [][]byte) bool {
		name := c.field(row, roleOperation)
		return isOneOf(name, "read", "r", "write", "w", "put", "lookup", "uncacheable") || hasPrefix(name, "REST.")
	})
	hasMiss := slices.ContainsFunc(c.rows, func(row [][]byte) bool {
		return operationOf(c.field(row, roleOperation)) == Served && string(c.field(row, roleSize)) == "0"
	})
	c.sizesShowHits = c.keyValue && !c.has(roleCache) && (hasMiss || !ofStorage)
	if c.sizesShowHits {
		c.format.notice("A read of size 0 is taken for a miss in the logged cache, which stores nothing, and any other for a hit.")
	}
	return nil
}

// Succeeded reports whether the status is a 2xx, or is not logged.
func (e *Entry) Succeeded() bool { return e.Status/100 == 2 || e.Status == Unknown }

// IsPurge reports whether the line is an HTTP request that removed its object from the cache.
func (e *Entry) IsPurge() bool {
	return len(e.Method) == len("purge") && equalFold(e.Method, "purge") && e.Outcome == Served && e.Succeeded()
}

package logformat

import (
	"bytes"
	"slices"
)

// diskTrace is a block trace that is published without a header.
type diskTrace struct {
	name  string
	names []string
	// cells say what each column holds.
	cells   []func([]byte) bool
	dialect dialect
	// openEnded is true where a row may have further cells.
	openEnded bool
}

var (
	msrTrace = diskTrace{
		name:  "msr",
		names: []string{"Timestamp", "Hostname", "DiskNumber", "Type", "Offset", "Size", "ResponseTime"},
		cells: []func([]byte) bool{isCount, isAnything, isCount, isReadOrWrite, isCount, isCount, isCount},
	}
	alibabaTrace = diskTrace{
		name:  "alibaba",
		names: []string{"device_id", "opcode", "offset", "length", "timestamp_us"},
		cells: []func([]byte) bool{isCount, isReadOrWrite, isCount, isCount, func(cell []byte) bool { return isCount(cell) && len(cell) == 16 }},
	}
	spcTrace = diskTrace{
		name:      "spc",
		names:     []string{"ASU", "LBA", "size", "opcode", "timestamp_s"},
		cells:     []func([]byte) bool{isCount, isCount, isCount, isReadOrWrite, isNumberOrEmpty},
		dialect:   dialect{columns: map[role]string{roleOffset: "LBA"}},
		openEnded: true,
	}
	diskSimTrace = diskTrace{
		name:    "disksim",
		names:   []string{"time", "device", "sector", "sectors", "flags"},
		cells:   []func([]byte) bool{isNumberOrEmpty, isCount, isCount, isSectorCount, func(cell []byte) bool { return isOneOf(cell, "0", "1") }},
		dialect: dialect{columns: map[role]string{roleOperation: "flags"}, operationOf: diskSimOperation},
	}
)

func isAnything([]byte) bool         { return true }
func isReadOrWrite(cell []byte) bool { return isOneOf(cell, "r", "w", "read", "write") }

func isSectorCount(cell []byte) bool {
	const most = 1 << 16
	n, _ := parseCount(cell)
	return n > 0 && n <= most
}

// diskSimOperation reads flags whose lowest bit marks a read.
func diskSimOperation(flags []byte) Outcome {
	switch n, ok := parseCount(flags); {
	case !ok:
		return OtherOperation
	case n%2 == 1:
		return Served
	}
	return Write
}

func (t diskTrace) kind() kind { return kind{t.name, t.build, t.recognises} }

// separator is a comma where rows of many lengths hide it.
func (t diskTrace) separator(s *sample) byte {
	if separator := guessSeparator(s.lines); separator != ' ' || !t.openEnded {
		return separator
	}
	return ','
}

func (t diskTrace) recognises(s *sample) bool {
	rows := splitRows(s.lines, t.separator(s))
	all := len(rows)
	rows = slices.DeleteFunc(rows, func(row [][]byte) bool {
		if len(row) < len(t.cells) || !t.openEnded && !isEmptyRow(row[len(t.cells):]) {
			return true
		}
		for i, holds := range t.cells {
			if !holds(row[i]) {
				return true
			}
		}
		return false
	})
	if len(rows)*2 <= all {
		return false
	}
	if t.dialect.operationOf == nil {
		return true
	}
	// Five numbers may also be a time, a key, a size and two more. But a key keeps its size, and a device not its sector.
	repeats, changes := sizeChanges(rows, 1, 2)
	return repeats*2 > len(rows) && changes*2 > repeats && mostlyRises(columnOf(rows, 0))
}

func (t diskTrace) build(s *sample) (*Format, error) {
	if findHeader(s) != nil {
		return tableFormat(s)
	}
	separator := t.separator(s)
	c := &chooser{Settings: s.Settings, format: &Format{Name: t.name}, names: t.names, rows: splitRows(s.lines, separator), dialect: t.dialect, openEnded: t.openEnded}
	c.numberedDevices = s.Columns[roleDevice.String()] == ""
	if t.dialect.operationOf != nil && s.TimeUnit == "" {
		// DiskSim has milliseconds with a fraction, and the SSD simulators that took over its format nanoseconds.
		if c.dialect.timeUnit = "ns"; slices.ContainsFunc(c.values(0), func(value []byte) bool { return bytes.IndexByte(value, '.') >= 0 }) {
			c.dialect.timeUnit = "ms"
		}
		c.format.notice("The columns are read as time in %s, device, sector, sectors, and 1 for a read; --time-unit or --format can say otherwise.",
			unitsByName[c.dialect.timeUnit])
	}
	return c.format, c.bindTable(separator)
}

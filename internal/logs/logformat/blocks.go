package logformat

import (
	"errors"
	"slices"
	"strings"
)

// sectorBytes is the unit of a block number.
const sectorBytes = 512

// sectorNames are the offsets that count sectors.
var sectorNames = strings.Fields(`lbn lba sector`)

// SetBlocks makes the entry a run of bytes on a device, in a Format that is Block. Its length is the entry's Size.
func (e *Entry) SetBlocks(device []byte, offset int64) error {
	if offset < 0 || offset > farthestOffset {
		return errOffset
	}
	if e.Key = device; len(device) == 0 {
		e.Key = onlyDevice
	}
	e.Part, e.HasPart = Part{First: offset, Length: max(e.Size, 1), Whole: Unknown, Sent: e.Size}, true
	return nil
}

var (
	onlyDevice = []byte("device")
	errDevice  = errors.New("the device is not a number")
)

// fillBlocks names the device by all that may tell two apart.
func (b *binding) fillBlocks(row [][]byte, entry *Entry) error {
	offset, err := parseSize(b.field(row, roleOffset))
	if err != nil || offset > farthestOffset/b.offsetFactor {
		return errOffset
	}
	if b.numberedDevices && !isCount(b.field(row, roleDevice)) {
		return errDevice
	}
	b.scratch = b.scratch[:0]
	for _, r := range [...]role{roleHost, roleDevice, roleKey} {
		if len(b.scratch) > 0 && b.has(r) {
			b.scratch = append(b.scratch, ':')
		}
		b.scratch = append(b.scratch, b.field(row, r)...)
	}
	entry.Host = b.field(row, roleHost)
	return entry.SetBlocks(b.scratch, offset*b.offsetFactor)
}

// recogniseOffset takes an offset only where nothing else is the key, since log shippers
// add one to any line. A block number beside sizes in whole sectors is an offset too.
func (c *chooser) recogniseOffset() {
	_, keyNamed := c.Columns[roleKey.String()]
	switch {
	case !c.has(roleKey) && !c.has(roleRequest):
		c.recognise(roleOffset)
	case !keyNamed && slices.Contains(sectorNames, c.matched[roleKey]) && c.has(roleSize) && most(c.values(c.column[roleSize]), inSectors):
		c.column[roleOffset], c.matched[roleOffset] = c.column[roleKey], c.matched[roleKey]
		c.column[roleKey], c.matched[roleKey] = absent, ""
	}
}

func inSectors(value []byte) bool {
	size, err := parseSize(value)
	return err == nil && size%sectorBytes == 0
}

func (c *chooser) settleBlocks() error {
	if c.format.Block = c.has(roleOffset); !c.format.Block {
		return nil
	}
	if c.column[roleKey] == c.column[roleOffset] {
		c.column[roleKey] = absent
	}
	if c.offsetFactor = 1; containsAny(normalise(c.name(roleOffset)), sectorNames...) {
		c.offsetFactor = sectorBytes
		if c.dialect.columns == nil {
			c.format.notice("Column %q is read as sectors of %d bytes; --column key=%s takes it for a key.", c.name(roleOffset), sectorBytes, c.name(roleOffset))
		}
	}
	if len(c.rows) >= enoughRows && c.offsetFactor == 1 && !most(c.values(c.column[roleOffset]), inSectors) {
		c.format.notice(`Offsets and sizes are read as bytes, though most offsets are not at the start of a sector. ` +
			`Columns that count sectors need a header that names them "sector" and "sectors".`)
	}
	return nil
}

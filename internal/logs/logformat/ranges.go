package logformat

import (
	"bytes"
	"errors"
	"slices"
)

// farthestOffset leaves room to add a length.
const farthestOffset = 1 << 61

var (
	errContentRange = errors.New("the Content-Range is not of the form bytes 0-99/1000")
	errOffset       = errors.New("an offset is not a whole number of bytes")
	errBackwards    = errors.New("the range ends before it starts")
	errPastEnd      = errors.New("the range lies past its object's end")
)

// span is what a line says of the bytes that were sent. Each number may be Unknown.
type span struct {
	first, last, whole, sent int64
	// suffix is the length of a range that ends the object, and has no first.
	suffix int64
}

func spanOf(sent int64) span {
	return span{first: Unknown, last: Unknown, whole: Unknown, sent: sent, suffix: Unknown}
}

// mayBePartial is false where the status shows that no range was served, whatever was asked for.
func (e *Entry) mayBePartial() bool { return e.Status == 206 || e.Status == Unknown }

// readHeaders prefers the reply's Content-Range to the request's Range.
func (s *span) readHeaders(requested, contentRange []byte) error {
	if !isAbsent(contentRange) {
		return s.readContentRange(contentRange)
	}
	// A client may send anything, and several ranges have no one pair of offsets.
	from, to, found := cutAt(withoutBytesUnit(requested), '-')
	first, hasFirst := parseCount(from)
	last, hasLast := parseCount(to)
	switch {
	case !found:
	case hasFirst && hasLast:
		s.first, s.last = first, last
	case hasFirst && len(to) == 0:
		s.first = first
	case hasLast && len(from) == 0:
		s.suffix = last
	}
	return nil
}

func (s *span) readContentRange(text []byte) error {
	offsets, total, _ := cutAt(withoutBytesUnit(text), '/')
	from, to, _ := cutAt(offsets, '-')
	first, hasFirst := parseCount(from)
	last, hasLast := parseCount(to)
	whole, hasWhole := parseCount(total)
	switch {
	case !hasFirst || !hasLast || !hasWhole && len(total) > 0 && string(total) != "*":
		return errContentRange
	case hasWhole && last >= whole:
		return errPastEnd
	case hasWhole:
		s.whole = whole
	}
	s.first, s.last = first, last
	return nil
}

func withoutBytesUnit(text []byte) []byte {
	if len(text) > len("bytes") && equalFold(text[:len("bytes")], "bytes") {
		return bytes.TrimLeft(bytes.TrimPrefix(text[len("bytes"):], []byte("%20")), " =+")
	}
	return text
}

// setPart gives the entry a Part, unless the span is all of its object. As in
// HTTP, a range that starts within the object may ask for more than there is.
func (e *Entry) setPart(s span) error {
	if s.whole > 0 && s.suffix > 0 {
		s.first = max(s.whole-s.suffix, 0)
	}
	switch {
	case s.whole <= 0:
		s.whole = Unknown
	case s.first >= s.whole:
		return errPastEnd
	case s.first != Unknown && (s.last == Unknown || s.last >= s.whole):
		s.last = s.whole - 1
	}
	part := Part{First: s.first, Length: Unknown, Whole: s.whole, Sent: s.sent}
	switch {
	case s.first > farthestOffset:
		return errPastEnd
	case s.first == Unknown || s.last == Unknown:
	case s.last < s.first:
		return errBackwards
	default:
		part.Length = min(s.last-s.first, farthestOffset) + 1
	}
	if part.Sent == Unknown {
		part.Sent = part.Length
	}
	if s.whole != Unknown {
		e.Size = s.whole
	}
	isCut := s.sent != Unknown && s.sent < s.whole && e.Status != 304
	if isCut && !e.mayBePartial() {
		part.First = 0
	}
	e.Part, e.HasPart = part, isCut || e.Status == 206 || s.first != Unknown || s.suffix != Unknown
	return nil
}

// readRanges is for a format with no other sign of a range than the two headers.
func (e *Entry) readRanges(requested, contentRange []byte) error {
	if e.Status != 206 {
		return nil
	}
	s := spanOf(e.Size)
	if err := s.readHeaders(requested, contentRange); err != nil {
		return err
	}
	return e.setPart(s)
}

func (b *binding) fillPart(row [][]byte, entry *Entry) error {
	s, err := b.span(row, entry)
	if err != nil {
		return err
	}
	return entry.setPart(s)
}

func (b *binding) span(row [][]byte, entry *Entry) (s span, err error) {
	if s = spanOf(entry.Size); b.sizeIsWhole {
		s.whole = entry.Size
		s.sent, err = parseSize(b.field(row, roleServed))
	} else {
		s.whole, err = parseSize(b.field(row, roleWholeSize))
	}
	if err != nil || !entry.mayBePartial() {
		return s, err
	}
	if s.first, err = parseSize(b.field(row, roleRangeStart)); err == nil {
		s.last, err = parseSize(b.field(row, roleRangeEnd))
	}
	if err != nil {
		return s, errOffset
	}
	err = s.readHeaders(b.field(row, roleRange), b.field(row, roleContentRange))
	return s, err
}

// settleRanges decides whether the size is the object's or the reply's.
func (c *chooser) settleRanges() error {
	c.format.HasOffsets = c.has(roleRange) || c.has(roleContentRange) || c.has(roleRangeStart)
	c.hasRanges = c.format.HasOffsets || c.has(roleServed) || c.has(roleWholeSize)
	// A bare "size" is the object's if it is well above the length of most ranges.
	const longestHeaders = 4096
	var ranges, exceeded int
	for _, row := range c.rows {
		size, _ := parseSize(c.field(row, roleSize))
		if s, err := c.span(row, &Entry{Status: Unknown}); err == nil && s.first != Unknown && s.last != Unknown {
			if ranges++; size > s.last && size-longestHeaders > s.last-s.first {
				exceeded++
			}
		}
	}
	c.sizeIsWhole = c.has(roleServed) || !c.has(roleWholeSize) &&
		(slices.Contains(objectSizes, c.matched[roleSize]) || c.matched[roleSize] == "size" && !c.has(roleStatus) && exceeded*2 > ranges)
	c.hasRanges = c.hasRanges || c.sizeIsWhole && c.has(roleStatus) && !c.IgnoreRanges
	return nil
}

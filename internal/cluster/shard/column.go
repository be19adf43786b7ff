package shard

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
)

// A packed column is a header and then one little-endian number per request, of
// 0 to 8 bytes: value = base + scale × number. Fixed widths let any run of
// requests be read at memory speed.
const (
	columnHeaderBytes = 8 + 4 + 1      // base, scale, width
	wordBytes         = flat.WordBytes // numbers are read a word at a time, so a word of padding ends the shard
)

type integer interface{ ~uint8 | uint32 | int64 }

type column struct {
	base, scale int64
	width       int
	data        []byte // runs on to the end of the shard
}

// appendColumn takes no values for all zeros.
func appendColumn[T integer](out []byte, values []T) []byte {
	low, high := rangeOf(values)
	scale := commonScale(values, low, high)
	width := (bits.Len64(uint64(high-low)/scale) + 7) / 8
	out = binary.LittleEndian.AppendUint64(out, uint64(low))
	out = binary.LittleEndian.AppendUint32(out, uint32(scale))
	out = append(out, byte(width))
	if width == 0 {
		return out
	}
	start, length := len(out), len(values)*width
	out = slices.Grow(out, length+wordBytes)
	data := out[start : start+length+wordBytes]
	if scale == 1 {
		for _, value := range values {
			binary.LittleEndian.PutUint64(data, uint64(int64(value)-low))
			data = data[width:]
		}
		return out[:start+length]
	}
	for _, value := range values {
		binary.LittleEndian.PutUint64(data, divide(uint64(int64(value)-low), scale))
		data = data[width:]
	}
	return out[:start+length]
}

// divide has constant divisors, which compile to multiplications.
func divide(number, scale uint64) uint64 {
	if scale == 1e6 {
		return number / 1e6
	}
	return number / 1e3
}

// rangeOf is quickest on a constant column, as most of a trace's are.
func rangeOf[T integer](values []T) (low, high int64) {
	if len(values) == 0 {
		return 0, 0
	}
	first, same := values[0], 0
	for ; same+4 <= len(values); same += 4 {
		if v := values[same : same+4]; (v[0]^first)|(v[1]^first)|(v[2]^first)|(v[3]^first) != 0 {
			break
		}
	}
	least, most := first, first
	for _, value := range values[same:] {
		least, most = min(least, value), max(most, value)
	}
	return int64(least), int64(most)
}

// commonScale finds microseconds that were logged as whole seconds or milliseconds.
func commonScale[T integer](values []T, low, high int64) uint64 {
	if low == high {
		return 1
	}
	scale := uint64(1e6)
	for _, value := range values {
		if offset := uint64(int64(value) - low); offset%1e6 != 0 {
			if offset%1e3 != 0 {
				return 1
			}
			scale = 1e3
		}
	}
	return scale
}

// cutColumn takes a column of n numbers from the front of packed.
func cutColumn(packed []byte, n int) (c column, rest []byte, ok bool) {
	if len(packed) < columnHeaderBytes {
		return column{}, nil, false
	}
	c = column{
		base:  int64(binary.LittleEndian.Uint64(packed)),
		scale: int64(binary.LittleEndian.Uint32(packed[8:])),
		width: int(packed[12]),
		data:  packed[columnHeaderBytes:],
	}
	if c.width > wordBytes || len(c.data) < n*c.width+wordBytes {
		return column{}, nil, false
	}
	return c, c.data[n*c.width:], true
}

func (c column) isConstant(value int64) bool { return c.width == 0 && c.base == value }

// isAtMost reports whether all n values are from 0 to most.
func (c column) isAtMost(n int, most int64) bool {
	low, high := rangeOf(readUnlessZero[int64](c, 0, n, nil))
	return low >= 0 && high <= most
}

// readUnlessZero returns no values for a column of zeros.
func readUnlessZero[T integer](c column, from, n int, out []T) []T {
	if c.isConstant(0) {
		return out[:0]
	}
	return readColumn(c, from, n, out)
}

// readColumn returns n values from the one at from, in out's memory if it is large enough.
func readColumn[T integer](c column, from, n int, out []T) []T {
	out = slices.Grow(out[:0], n)[:n]
	if c.width > 0 {
		flat.Unpack(out, c.data[from*c.width:], c.width, c.base, uint32(c.scale))
		return out
	}
	for i := range out {
		out[i] = T(c.base)
	}
	return out
}

// most bounds the values of a column that has none below 0. For any other it is the largest int64.
func (c column) most() int64 {
	if c.base < 0 || c.base >= 1<<62 || c.width > 5 || c.scale > 1e6 {
		return math.MaxInt64
	}
	return c.base + c.scale<<(8*c.width)
}

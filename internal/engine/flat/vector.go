package flat

import (
	"encoding/binary"
	"unsafe"
)

// These loops run for every request of every cell. Each gives its whole groups
// to the processor's vector unit, if there is code for that, and does the rest itself.

// WordBytes is the padding that Unpack needs after the last number.
const WordBytes = 8

// Unpack sets each of out to base + scale × a little-endian number of 1 to 8 bytes.
func Unpack[T ~uint8 | uint32 | int64](out []T, packed []byte, width int, base int64, scale uint32) {
	packed = packed[:len(out)*width+WordBytes]
	prefetchAfter(packed)
	done := 0
	if HasVectors && width <= 4 && len(out) >= 16 {
		// A vector reads 16 bytes for four numbers, so it stops well before the end.
		groups, to := len(out)/8-1, unsafe.Pointer(&out[0]) //nolint:gosec // the element's size picks the code
		switch size := unsafe.Sizeof(out[0]); {
		case size == 4 && scale == 1:
			unpack32(to, &packed[0], groups, width, &spreads[width], uint32(base))
			done = 8 * groups
		case size == 8:
			unpack64(to, &packed[0], 2*groups, width, &spreads[width], base, int64(scale))
			done = 8 * groups
		}
	}
	mask := ^uint64(0) >> (64 - 8*width)
	for i := done; i < len(out); i++ {
		out[i] = T(base + int64(scale)*int64(binary.LittleEndian.Uint64(packed[i*width:])&mask))
	}
}

// spreads say, by width, where each byte of four 32-bit numbers comes from. The top bit stands for 0.
var spreads = func() (all [5][16]uint8) {
	for width := range all {
		for i := range all[width] {
			if all[width][i] = 0x80; i%4 < width {
				all[width][i] = uint8(i/4*width + i%4)
			}
		}
	}
	return all
}()

// Scale sets out[i] to offset + values[i] × factor, rounded towards 0. No value may be below 0, or above most.
func Scale(out, values []int64, most int64, factor float64, offset int64) {
	const exact = 1 << 51 // vectors convert through a float's fraction
	out, done := out[:len(values)], 0
	if HasVectors && len(values) >= 4 && most < exact && factor >= 0 && float64(most)*factor < exact {
		done = len(values) &^ 3
		scale(&out[0], &values[0], done/4, factor, offset)
	}
	for i := done; i < len(values); i++ {
		out[i] = offset + int64(float64(values[i])*factor)
	}
}

// SumWhere returns the sum of the chosen values, and that of all.
func SumWhere(values []int64, chosen []bool) (ofChosen, ofAll int64) {
	chosen, done := chosen[:len(values)], 0
	if HasVectors && len(values) >= 4 {
		done = len(values) &^ 3
		ofChosen, ofAll = sumWhere(&values[0], &chosen[0], done/4)
	}
	for i := done; i < len(values); i++ {
		ofChosen, ofAll = ofChosen+values[i]&-OneIf(chosen[i]), ofAll+values[i]
	}
	return ofChosen, ofAll
}

// Unchosen returns the values that are not chosen, in the memory of out, which has room for all.
func Unchosen(out, values []uint32, chosen []bool) []uint32 {
	out, chosen = out[:len(values)], chosen[:len(values)]
	done, n := 0, 0
	if HasVectors && len(values) >= 8 {
		done = len(values) &^ 7
		n = unchosen(&out[0], &values[0], &chosen[0], done/8, &setBits)
	}
	for i := done; i < len(values); i++ {
		out[n] = values[i]
		n += int(OneIf(!chosen[i]))
	}
	return out[:n]
}

// setBits lists the places of each byte's set bits.
var setBits = func() (all [256][8]uint8) {
	for bits := range all {
		n := 0
		for place := range uint8(8) {
			all[bits][n] = place
			n += bits >> place & 1
		}
	}
	return all
}()

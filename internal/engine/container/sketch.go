package container

import (
	"encoding/binary"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
)

const (
	sketchRows     = 4
	sketchMaxCount = 15
	// sketchObjectsPerBlock gives each cached object 16 counters.
	sketchObjectsPerBlock = 8
)

// sketchBlock is one cache line: four rows of 32 counters of four bits.
type sketchBlock [16 * sketchRows]uint8

// Sketch is a count-min sketch that keeps all of an object's counters in one block.
type Sketch struct {
	blocks []sketchBlock // their number is a power of two
}

// NewSketch returns a sketch of one block. Fit makes it grow.
func NewSketch() Sketch { return Sketch{blocks: make([]sketchBlock, 1)} }

// Blocks is the number of cache lines that Halve passes over.
func (s *Sketch) Blocks() int { return len(s.blocks) }

// locate returns an object's block, and five bits for each row that choose its counter there.
func (s *Sketch) locate(object uint32) (block *sketchBlock, columns uint64) {
	hash := sketchHash(object)
	return &s.blocks[hash&uint64(len(s.blocks)-1)], hash >> 44
}

func sketchHash(object uint32) uint64 {
	hash := (uint64(object) + 1) * 0x9e3779b97f4a7c15
	hash = (hash ^ hash>>32) * 0xd6e8feb86659fd93
	return hash ^ hash>>32
}

// counter returns a row's byte for an object, and what takes its counter to the byte's upper half.
func (b *sketchBlock) counter(row, columns uint64) (pair *uint8, toUpper uint8) {
	column := columns >> (5 * row)
	return &b[16*row+column>>1&15], [...]uint8{16, 1}[column&1]
}

// Estimate is never below an object's count, up to 15.
func (s *Sketch) Estimate(object uint32) uint64 {
	block, columns := s.locate(object)
	upper := func(row uint64) uint32 {
		pair, toUpper := block.counter(row, columns)
		return uint32(*pair * toUpper)
	}
	return uint64(min(upper(0), upper(1), upper(2), upper(3)) >> 4)
}

// Add counts a request. Only the least counters rise: the others overestimate already.
func (s *Sketch) Add(object uint32) {
	block, columns := s.locate(object)
	p0, m0 := block.counter(0, columns)
	p1, m1 := block.counter(1, columns)
	p2, m2 := block.counter(2, columns)
	p3, m3 := block.counter(3, columns)
	c0, c1, c2, c3 := int32(*p0*m0), int32(*p1*m1), int32(*p2*m2), int32(*p3*m3)
	// No branch here could be predicted. A counter rises if it is under the limit, and its 1 is the other factor.
	limit := min(c0, c1, c2, c3, (sketchMaxCount-1)<<4)&0xf0 + 1<<4
	*p0 += uint8((c0-limit)>>31) & (m0 ^ 17)
	*p1 += uint8((c1-limit)>>31) & (m1 ^ 17)
	*p2 += uint8((c2-limit)>>31) & (m2 ^ 17)
	*p3 += uint8((c3-limit)>>31) & (m3 ^ 17)
}

// Halve ages every count, rounding down.
func (s *Sketch) Halve() {
	for i := range s.blocks {
		for at := 0; at < len(s.blocks[i]); at += 8 {
			word := s.blocks[i][at:]
			binary.LittleEndian.PutUint64(word, binary.LittleEndian.Uint64(word)>>1&0x7777777777777777)
		}
	}
}

// Fit doubles a sketch that is too small for so many objects. Both halves start as copies, so no estimate changes.
func (s *Sketch) Fit(objects int) {
	if n := len(s.blocks); objects > n*sketchObjectsPerBlock {
		s.blocks = flat.Grow(s.blocks, 2*n)
		copy(s.blocks[n:], s.blocks[:n])
	}
}

// Prefetch loads the blocks of the far objects.
func (s *Sketch) Prefetch(next Upcoming) {
	var blocks [Lookahead]uint32
	for i, object := range next.Far {
		blocks[i] = uint32(sketchHash(object) & uint64(len(s.blocks)-1))
	}
	flat.Prefetch(s.blocks, blocks[:len(next.Far)])
}

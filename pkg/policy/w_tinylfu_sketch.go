package policy

import "github.com/cachegrid/cachegrid/internal/engine/flat"

const (
	tinyLFURows     = 4
	tinyLFUMaxCount = 15
	// tinyLFUObjectsPerBlock gives each cached object 16 counters.
	tinyLFUObjectsPerBlock = 8
)

// tinyLFUBlock is one cache line: four rows of 32 counters of four bits.
type tinyLFUBlock [2 * tinyLFURows]uint64

// tinyLFUSketch is a count-min sketch that keeps all of an object's counters in one block.
type tinyLFUSketch struct {
	blocks []tinyLFUBlock // their number is a power of two
}

// locate returns an object's block, and five bits for each row that choose its counter there.
func (s *tinyLFUSketch) locate(object uint32) (block *tinyLFUBlock, columns uint64) {
	hash := tinyLFUHash(object)
	return &s.blocks[hash&uint64(len(s.blocks)-1)], hash >> 44
}

func tinyLFUHash(object uint32) uint64 {
	hash := (uint64(object) + 1) * 0x9e3779b97f4a7c15
	hash = (hash ^ hash>>32) * 0xd6e8feb86659fd93
	return hash ^ hash>>32
}

func (b *tinyLFUBlock) counter(row, columns uint64) uint64 {
	column := columns >> (5 * row)
	return b[2*row+column>>4&1] >> (column & 15 * 4) & tinyLFUMaxCount
}

func (b *tinyLFUBlock) least(columns uint64) uint64 {
	return min(b.counter(0, columns), b.counter(1, columns), b.counter(2, columns), b.counter(3, columns))
}

// raise adds one to a row's counter if it equals least. A branch here could not be predicted.
func (b *tinyLFUBlock) raise(row, columns, least uint64) {
	column := columns >> (5 * row)
	isLeast := (b.counter(row, columns) - least - 1) >> 63
	b[2*row+column>>4&1] += isLeast << (column & 15 * 4)
}

func (s *tinyLFUSketch) estimate(object uint32) uint64 {
	block, columns := s.locate(object)
	return block.least(columns)
}

// add counts a request. Only the least counters rise: the others overestimate already.
func (s *tinyLFUSketch) add(object uint32) {
	block, columns := s.locate(object)
	if least := block.least(columns); least < tinyLFUMaxCount {
		block.raise(0, columns, least)
		block.raise(1, columns, least)
		block.raise(2, columns, least)
		block.raise(3, columns, least)
	}
}

func (s *tinyLFUSketch) halve() {
	for i := range s.blocks {
		for j := range s.blocks[i] {
			s.blocks[i][j] = s.blocks[i][j] >> 1 & 0x7777777777777777
		}
	}
}

// fit doubles a sketch that is too small for so many objects. Both halves start as copies, so no estimate changes.
func (s *tinyLFUSketch) fit(objects int) {
	if n := len(s.blocks); objects > n*tinyLFUObjectsPerBlock {
		s.blocks = flat.Grow(s.blocks, 2*n)
		copy(s.blocks[n:], s.blocks[:n])
	}
}

func (s *tinyLFUSketch) prefetch(next upcoming) {
	var blocks [lookahead]uint32
	for i, object := range next.far {
		blocks[i] = uint32(tinyLFUHash(object) & uint64(len(s.blocks)-1))
	}
	flat.Prefetch(s.blocks, blocks[:len(next.far)])
}

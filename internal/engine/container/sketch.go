package container

import "github.com/cachegrid/cachegrid/internal/engine/flat"

const (
	sketchRows     = 4
	sketchMaxCount = 15
	// sketchObjectsPerBlock gives each cached object 16 counters.
	sketchObjectsPerBlock = 8
)

// sketchBlock is one cache line: four rows of 32 counters of four bits.
type sketchBlock [2 * sketchRows]uint64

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

func (b *sketchBlock) counter(row, columns uint64) uint64 {
	column := columns >> (5 * row)
	return b[2*row+column>>4&1] >> (column & 15 * 4) & sketchMaxCount
}

func (b *sketchBlock) least(columns uint64) uint64 {
	return min(b.counter(0, columns), b.counter(1, columns), b.counter(2, columns), b.counter(3, columns))
}

// raise adds one to a row's counter if it equals least. A branch here could not be predicted.
func (b *sketchBlock) raise(row, columns, least uint64) {
	column := columns >> (5 * row)
	isLeast := (b.counter(row, columns) - least - 1) >> 63
	b[2*row+column>>4&1] += isLeast << (column & 15 * 4)
}

// Estimate is never below an object's count, up to 15.
func (s *Sketch) Estimate(object uint32) uint64 {
	block, columns := s.locate(object)
	return block.least(columns)
}

// Add counts a request. Only the least counters rise: the others overestimate already.
func (s *Sketch) Add(object uint32) {
	block, columns := s.locate(object)
	if least := block.least(columns); least < sketchMaxCount {
		block.raise(0, columns, least)
		block.raise(1, columns, least)
		block.raise(2, columns, least)
		block.raise(3, columns, least)
	}
}

// Halve ages every count, rounding down.
func (s *Sketch) Halve() {
	for i := range s.blocks {
		for j := range s.blocks[i] {
			s.blocks[i][j] = s.blocks[i][j] >> 1 & 0x7777777777777777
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

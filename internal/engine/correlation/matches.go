package correlation

import (
	"context"
	"math/bits"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// shortestBlock keeps the overlap between blocks a small part of the work.
const shortestBlock = 1 << 16

// matcher counts, for each lag, the requests that are for the same object as
// the request so many places before. It works a block at a time, and there
// compares only each object's own positions.
type matcher struct {
	matches []int64  // by lag; element 0 is unused
	block   []uint32 // objects: the history, then the requests not yet counted
	counted int      // the length of that history
	cursors []int32  // by object; zero between blocks
	// matchesOf, unless nil, says in which matches an object's own are counted.
	matchesOf func(object uint32) []int64

	distinct        []uint32
	positions       []int32
	present, lagged []uint64
}

func newMatcher(objects, history int) *matcher {
	length := history + max(4*history, shortestBlock)
	return &matcher{
		matches:   make([]int64, history+1),
		block:     make([]uint32, 0, length),
		cursors:   flat.Make[int32](objects),
		positions: make([]int32, length),
	}
}

func (m *matcher) history() int { return len(m.matches) - 1 }

// scan counts all of t's requests.
func (m *matcher) scan(ctx context.Context, t trace.Trace) error {
	err := t.Scan(ctx, 0, func(batch *trace.Batch) error {
		m.add(batch.Objects)
		return nil
	})
	m.flush()
	return err
}

func (m *matcher) add(objects []uint32) {
	for len(objects) > 0 {
		n := min(len(objects), cap(m.block)-len(m.block))
		m.block, objects = append(m.block, objects[:n]...), objects[n:]
		if len(m.block) == cap(m.block) {
			m.flush()
		}
	}
}

// flush counts the block's new requests, after a counting sort by object.
func (m *matcher) flush() {
	m.distinct = m.distinct[:0]
	for _, object := range m.block {
		if m.cursors[object]++; m.cursors[object] == 1 {
			m.distinct = append(m.distinct, object)
		}
	}
	var start int32
	for _, object := range m.distinct {
		start, m.cursors[object] = start+m.cursors[object], start
	}
	for position, object := range m.block {
		m.positions[m.cursors[object]] = int32(position)
		m.cursors[object]++
	}
	start = 0
	for _, object := range m.distinct {
		end := m.cursors[object]
		if end-start > 1 {
			if m.matchesOf != nil {
				m.matches = m.matchesOf(object)
			}
			m.countObject(m.positions[start:end])
		}
		start, m.cursors[object] = end, 0
	}
	m.counted = min(m.history(), len(m.block))
	m.block = m.block[:copy(m.block, m.block[len(m.block)-m.counted:])]
}

// countObject takes the cheaper of two ways. Pairs grow with the square of an
// object's popularity, so for a very popular one it compares 64 positions at once.
func (m *matcher) countObject(positions []int32) {
	pairs := 0
	m.eachReach(positions, func(_ int32, earlier []int32) { pairs += len(earlier) })
	if words := int(positions[len(positions)-1]-positions[0])/64 + 1; pairs > words*m.history() {
		m.countByBits(positions, words)
		return
	}
	matches := m.matches
	m.eachReach(positions, func(position int32, earlier []int32) {
		for _, other := range earlier {
			matches[position-other]++
		}
	})
}

// eachReach visits each new position with those that lie within the history before it.
func (m *matcher) eachReach(positions []int32, visit func(position int32, earlier []int32)) {
	oldest := 0
	for i, position := range positions {
		for int(position-positions[oldest]) > m.history() {
			oldest++
		}
		if int(position) >= m.counted {
			visit(position, positions[oldest:i])
		}
	}
}

func (m *matcher) countByBits(positions []int32, words int) {
	m.present, m.lagged = flat.Grow(m.present, words), flat.Grow(m.lagged, words)
	clear(m.present)
	clear(m.lagged)
	for _, position := range positions {
		bit := uint(position - positions[0])
		m.lagged[bit/64] |= 1 << (bit % 64)
		if int(position) >= m.counted {
			m.present[bit/64] |= 1 << (bit % 64)
		}
	}
	for shift := range 64 {
		for skip := 0; skip < words && 64*skip+shift <= m.history(); skip++ {
			m.matches[64*skip+shift] += commonBits(m.present[skip:], m.lagged)
		}
		var carry uint64
		for i, word := range m.lagged {
			m.lagged[i], carry = word<<1|carry, word>>63
		}
	}
}

func commonBits(a, b []uint64) int64 {
	sum := 0
	for i, word := range b[:len(a)] {
		sum += bits.OnesCount64(word & a[i])
	}
	return int64(sum)
}

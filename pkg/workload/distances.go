package workload

import (
	"math/bits"

	"github.com/cachegrid/cachegrid/internal/engine/container"
	"github.com/cachegrid/cachegrid/internal/engine/flat"
)

// distances is a stack whose objects all weigh 1, so that a slot is one bit. Its caller keeps
// each object's slot, which is 0 for none.
type distances struct {
	taken []uint64
	words sumTree // of the bits in each
	next  uint64
}

func newDistances(objects int) *distances {
	const slotsPerObject = 8 // which makes packing rare
	d := &distances{taken: flat.Make[uint64](objects*slotsPerObject/64 + 2)}
	d.fill(0)
	return d
}

// fill takes so many slots from 1 on, and no others.
func (d *distances) fill(objects uint64) {
	clear(d.taken)
	for d.next = 1; d.next <= objects; d.next++ {
		d.taken[d.next/64] |= 1 << (d.next % 64)
	}
	d.words = newSumTree(len(d.taken), func(word int) int64 { return int64(bits.OnesCount64(d.taken[word])) })
}

// use moves an object to the top, and returns its former depth, or 0 if it had none. The stack must not be full.
func (d *distances) use(slot *uint64) int64 {
	from, to := *slot, d.next
	*slot, d.next = to, to+1
	depth := int64(bits.OnesCount64(d.taken[from/64] >> (from % 64)))
	d.taken[from/64] &^= 1 << (from % 64)
	d.taken[to/64] |= 1 << (to % 64)
	return (depth + d.words.lift(uint(from/64), uint(to/64), 1)) * flat.OneIf(from != 0)
}

// prefetch loads what use will read for some slots.
func (d *distances) prefetch(slots func(i int) uint64, n int) {
	var words [container.Lookahead]uint32
	for i := range n {
		words[i] = uint32(slots(i) / 64)
	}
	flat.Prefetch(d.taken, words[:n])
	flat.Prefetch(d.words[0], words[:n])
}

func (d *distances) full() bool { return d.next == 64*uint64(len(d.taken)) }

// pack closes the empty slots. It is given every object's.
func (d *distances) pack(slots func(yield func(*uint64) bool)) {
	before, objects := make([]uint64, len(d.taken)), uint64(0)
	for i, word := range d.taken {
		before[i], objects = objects, objects+uint64(bits.OnesCount64(word))
	}
	for slot := range slots {
		*slot = before[*slot/64] + uint64(bits.OnesCount64(d.taken[*slot/64]<<(63-*slot%64)))
	}
	d.fill(objects)
}

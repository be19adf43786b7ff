package container

import "github.com/cachegrid/cachegrid/internal/engine/flat"

// Extent is where in a ghost stack a request hit, in bytes from the top. A miss has no length.
type Extent struct{ Depth, Length int64 }

// stackBlock is how many cells of the ring share one sum. It divides the ring's length.
const stackBlock = 8

// LRUStack is an LRU stack, as deep as a cache, that measures the depth of its hits.
type LRUStack struct {
	queue    Queue
	capacity int64
	// sums is a Fenwick tree of the ring's blocks. It includes evicted cells
	// until they are overwritten: no depth is measured across those.
	sums []int64
}

// NewLRUStack returns an empty stack for ids below objects.
func NewLRUStack(objects int, capacity int64) LRUStack {
	s := LRUStack{queue: NewQueue(objects), capacity: capacity}
	s.sumAnew()
	return s
}

// Len is the number of objects.
func (s *LRUStack) Len() int { return s.queue.Len() }

// Reference moves an object, which must fit the capacity, to the top.
func (s *LRUStack) Reference(object uint32, size int64) (hit Extent) {
	if cell := s.queue.Find(object); cell != nil {
		position := s.queue.positions[object]
		if cell.Size == size {
			hit = Extent{s.bytesAbove(position), size}
		}
		s.add(position, -cell.Size)
		s.queue.Remove(cell)
	}
	s.queue.ShrinkTo(s.capacity - size)
	if int(s.queue.tail-s.queue.head) == len(s.queue.ring) {
		s.queue.closeGaps()
		s.sumAnew()
	}
	s.add(s.queue.tail, size-s.queue.at(s.queue.tail).Size)
	s.queue.Push(object, size)
	return hit
}

func (s *LRUStack) index(position uint32) int { return int(position) & (len(s.queue.ring) - 1) }

func (s *LRUStack) add(position uint32, bytes int64) {
	for i := s.index(position)/stackBlock + 1; i < len(s.sums); i += i & -i {
		s.sums[i] += bytes
	}
}

func (s *LRUStack) bytesAbove(position uint32) int64 {
	from, to := s.index(position+1), s.index(s.queue.tail)
	bytes := s.bytesBefore(to) - s.bytesBefore(from)
	if to < from {
		bytes += s.sums[len(s.sums)-1] // the whole ring
	}
	return bytes
}

func (s *LRUStack) bytesBefore(index int) (bytes int64) {
	for _, cell := range s.queue.ring[index-index%stackBlock : index] {
		bytes += cell.Size
	}
	for i := index / stackBlock; i > 0; i &= i - 1 {
		bytes += s.sums[i]
	}
	return bytes
}

func (s *LRUStack) sumAnew() {
	s.sums = flat.Grow(s.sums, len(s.queue.ring)/stackBlock+1)
	clear(s.sums)
	for i := 1; i < len(s.sums); i++ {
		for _, cell := range s.queue.ring[(i-1)*stackBlock : i*stackBlock] {
			s.sums[i] += cell.Size
		}
		if parent := i + i&-i; parent < len(s.sums) {
			s.sums[parent] += s.sums[i]
		}
	}
}

// Prefetch loads what Reference will read.
func (s *LRUStack) Prefetch(next Upcoming) { s.queue.Prefetch(next) }

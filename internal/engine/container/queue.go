package container

import "github.com/cachegrid/cachegrid/internal/engine/flat"

// Cell is one cell of a queue. A size of 0 marks a cell whose object has left.
type Cell struct {
	Size   int64
	Object uint32
	Mark   uint32 // for the policy's own use; it fills what would be padding
}

// Queue holds objects in order of arrival, in a ring. Unlike a linked list it
// touches no neighbours: removal leaves a gap, and eviction reads in sequence
// and writes nothing that is indexed by object.
type Queue struct {
	ring       []Cell   // its length is a power of two
	head, tail uint32   // positions, which wrap around
	positions  []uint32 // by object; outdated for one that has left
	length     int
	used       int64
}

// NewQueue returns an empty queue for ids below objects.
func NewQueue(objects int) Queue {
	const initialCells = 16
	return Queue{ring: make([]Cell, initialCells), positions: flat.Make[uint32](objects)}
}

// MaxSiblings is how many queues can share their positions.
const MaxSiblings = 16

// Sibling returns the nth further queue that shares q's positions, so that one
// cache line locates an object in any of them. An object may be in only one at
// a time. Siblings start far apart, so that Find rarely reads the wrong ring.
func (q *Queue) Sibling(n int) Queue {
	s, start := NewQueue(0), uint32(n)*(1<<32/MaxSiblings)
	s.positions, s.head, s.tail = q.positions, start, start
	return s
}

// Used is the sum of the sizes.
func (q *Queue) Used() int64 { return q.used }

// Len is the number of objects.
func (q *Queue) Len() int { return q.length }

// Empty reports whether the queue has no object.
func (q *Queue) Empty() bool { return q.length == 0 }

func (q *Queue) at(position uint32) *Cell { return &q.ring[int(position)&(len(q.ring)-1)] }

// Find returns the object's cell, or nil.
func (q *Queue) Find(object uint32) *Cell {
	position := q.positions[object]
	if position-q.head >= q.tail-q.head {
		return nil
	}
	if cell := q.at(position); cell.Object == object && cell.Size != 0 {
		return cell
	}
	return nil
}

// Push adds an object that is not there, with a size above 0. Cells may move.
func (q *Queue) Push(object uint32, size int64) { q.PushMarked(object, size, 0) }

// PushMarked is Push with a mark.
func (q *Queue) PushMarked(object uint32, size int64, mark uint32) {
	if int(q.tail-q.head) == len(q.ring) {
		q.closeGaps()
	}
	*q.at(q.tail) = Cell{Size: size, Object: object, Mark: mark}
	q.positions[object] = q.tail
	q.tail++
	q.length++
	q.used += size
}

// Remove takes out the object of a cell that Find returned.
func (q *Queue) Remove(cell *Cell) {
	q.used -= cell.Size
	q.length--
	cell.Size = 0
}

// Drop takes out an object, if it is there.
func (q *Queue) Drop(object uint32) {
	if cell := q.Find(object); cell != nil {
		q.Remove(cell)
	}
}

// Take removes an object, and returns its size, or 0 if it was not there.
func (q *Queue) Take(object uint32) int64 {
	cell := q.Find(object)
	if cell == nil {
		return 0
	}
	size := cell.Size
	q.Remove(cell)
	return size
}

// FindFresh returns the cell of the requested copy, or nil. It removes a stale one.
func (q *Queue) FindFresh(object uint32, size int64) *Cell {
	cell := q.Find(object)
	if cell != nil && cell.Size != size {
		q.Remove(cell)
		return nil
	}
	return cell
}

// Oldest returns the first cell of a queue that is not empty.
func (q *Queue) Oldest() *Cell {
	for q.at(q.head).Size == 0 {
		q.head++
	}
	return q.at(q.head)
}

// All yields the cells, oldest first. The loop may remove any, but must not push.
func (q *Queue) All(yield func(*Cell) bool) {
	if q.Empty() {
		return
	}
	q.Oldest() // leaves the leading gaps behind for good
	for position := q.head; position != q.tail; position++ {
		if cell := q.at(position); cell.Size != 0 && !yield(cell) {
			return
		}
	}
}

// Pop removes and returns the first cell of a queue that is not empty.
func (q *Queue) Pop() Cell {
	cell := *q.Oldest()
	q.head++
	q.length--
	q.used -= cell.Size
	return cell
}

// PassOldestTo moves the first object to the end of next, and clears its mark.
func (q *Queue) PassOldestTo(next *Queue) {
	cell := q.Pop()
	next.Push(cell.Object, cell.Size)
}

// ShrinkTo evicts the oldest objects until at most limit bytes are left.
func (q *Queue) ShrinkTo(limit int64) {
	head, used, length := q.head, q.used, q.length
	for ; used > limit; head++ {
		size := q.at(head).Size
		used -= size
		length -= int(min(size, 1))
	}
	q.head, q.used, q.length = head, used, length
}

// closeGaps makes room in a full ring. Doubling a ring that is over a third
// full bounds the moves at one for every two pushes.
func (q *Queue) closeGaps() {
	old := *q
	if 3*q.length > len(q.ring) {
		q.ring = flat.Make[Cell](2 * len(q.ring))
		defer flat.Discard(old.ring)
	}
	q.tail = q.head
	for position := old.head; position != old.tail; position++ {
		if cell := *old.at(position); cell.Size != 0 {
			*q.at(q.tail) = cell
			q.positions[cell.Object] = q.tail
			q.tail++
		}
	}
}

// Prefetch loads what Find will read.
func (q *Queue) Prefetch(next Upcoming) {
	flat.Prefetch(q.positions, next.Far)
	q.PrefetchCells(next)
}

// PrefetchCells is Prefetch for a sibling, whose positions another queue fetches.
func (q *Queue) PrefetchCells(next Upcoming) {
	flat.PrefetchVia(q.ring, flat.Span{Head: q.head, Length: q.tail - q.head, Mask: uint32(len(q.ring) - 1)}, q.positions, next.Near)
}

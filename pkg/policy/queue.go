package policy

import "github.com/cachegrid/cachegrid/internal/engine/flat"

// queued is one cell of a queue. A size of 0 marks a cell whose object has left.
type queued struct {
	size   int64
	object uint32
	mark   uint32 // for the policy's own use; it fills what would be padding
}

// queue holds objects in order of arrival, in a ring. Unlike a linked list it
// touches no neighbours: removal leaves a gap, and eviction reads in sequence
// and writes nothing that is indexed by object.
type queue struct {
	ring       []queued // its length is a power of two
	head, tail uint32   // positions, which wrap around
	positions  []uint32 // by object; outdated for one that has left
	length     int
	used       int64
}

func newQueue(objects int) queue {
	const initialCells = 16
	return queue{ring: make([]queued, initialCells), positions: flat.Make[uint32](objects)}
}

// maxSiblings is how many queues can share their positions.
const maxSiblings = 16

// sibling returns the nth further queue that shares q's positions, so that one
// cache line locates an object in any of them. An object may be in only one at
// a time. Siblings start far apart, so that find rarely reads the wrong ring.
func (q *queue) sibling(n int) queue {
	s, start := newQueue(0), uint32(n)*(1<<32/maxSiblings)
	s.positions, s.head, s.tail = q.positions, start, start
	return s
}

func (q *queue) Used() int64 { return q.used }

func (q *queue) empty() bool { return q.length == 0 }

func (q *queue) at(position uint32) *queued { return &q.ring[int(position)&(len(q.ring)-1)] }

// find returns the object's cell, or nil.
func (q *queue) find(object uint32) *queued {
	position := q.positions[object]
	if position-q.head >= q.tail-q.head {
		return nil
	}
	if cell := q.at(position); cell.object == object && cell.size != 0 {
		return cell
	}
	return nil
}

func (q *queue) push(object uint32, size int64) { q.pushMarked(object, size, 0) }

func (q *queue) pushMarked(object uint32, size int64, mark uint32) {
	if int(q.tail-q.head) == len(q.ring) {
		q.closeGaps()
	}
	*q.at(q.tail) = queued{size: size, object: object, mark: mark}
	q.positions[object] = q.tail
	q.tail++
	q.length++
	q.used += size
}

func (q *queue) remove(cell *queued) {
	q.used -= cell.size
	q.length--
	cell.size = 0
}

func (q *queue) drop(object uint32) {
	if cell := q.find(object); cell != nil {
		q.remove(cell)
	}
}

// take removes an object, and returns its size, or 0 if it was not there.
func (q *queue) take(object uint32) int64 {
	cell := q.find(object)
	if cell == nil {
		return 0
	}
	size := cell.size
	q.remove(cell)
	return size
}

// findFresh returns the cell of the requested copy, or nil. It removes a stale one.
func (q *queue) findFresh(r *request) *queued {
	cell := q.find(r.object)
	if cell != nil && cell.size != r.size {
		q.remove(cell)
		return nil
	}
	return cell
}

// oldest returns the first cell of a queue that is not empty.
func (q *queue) oldest() *queued {
	for q.at(q.head).size == 0 {
		q.head++
	}
	return q.at(q.head)
}

// pop removes and returns the first cell of a queue that is not empty.
func (q *queue) pop() queued {
	cell := *q.oldest()
	q.head++
	q.length--
	q.used -= cell.size
	return cell
}

// passOldestTo moves the first object to the end of next, and clears its mark.
func (q *queue) passOldestTo(next *queue) {
	cell := q.pop()
	next.push(cell.object, cell.size)
}

// shrinkTo evicts the oldest objects until at most limit bytes are left.
func (q *queue) shrinkTo(limit int64) {
	head, used, length := q.head, q.used, q.length
	for ; used > limit; head++ {
		size := q.at(head).size
		used -= size
		length -= int(min(size, 1))
	}
	q.head, q.used, q.length = head, used, length
}

// closeGaps makes room in a full ring. Doubling a ring that is over a third
// full bounds the moves at one for every two pushes.
func (q *queue) closeGaps() {
	old := *q
	if 3*q.length > len(q.ring) {
		q.ring = flat.Make[queued](2 * len(q.ring))
	}
	q.tail = q.head
	for position := old.head; position != old.tail; position++ {
		if cell := *old.at(position); cell.size != 0 {
			*q.at(q.tail) = cell
			q.positions[cell.object] = q.tail
			q.tail++
		}
	}
}

func (q *queue) prefetch(next upcoming) {
	flat.Prefetch(q.positions, next.far)
	q.prefetchCells(next)
}

// prefetchCells is prefetch for a sibling, whose positions another queue fetches.
func (q *queue) prefetchCells(next upcoming) {
	flat.PrefetchVia(q.ring, flat.Span{Head: q.head, Length: q.tail - q.head, Mask: uint32(len(q.ring) - 1)}, q.positions, next.near)
}

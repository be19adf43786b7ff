package quick

import "unsafe"

// cell is an object in a line.
type cell struct{ size, object uint32 }

// gap is the mark of a cell whose object has left. Any other mark is the policy's own, and starts at 0.
const gap = -1

// line is a queue in a ring. The marks lie apart from the cells: a hit touches only those, and they are small.
type line struct {
	cells *cell
	marks *int8
	mask  uint32
	// The cached objects lie from head to tail. The tail may go up to free before the ring needs a look.
	head, tail, free uint32
	used             int64
	// Where a line remembers, what it has evicted stays from oldestGhost to head.
	remembers   bool
	oldestGhost uint32
	// ghostBytes include those owed, which are to be forgotten when somebody next looks.
	ghostBytes, owed int64
}

// Neither of these checks bounds, as the mask keeps to them.

func (l *line) cell(position uint32) *cell {
	return (*cell)(unsafe.Add(unsafe.Pointer(l.cells), uintptr(position&l.mask)*unsafe.Sizeof(cell{}))) //nolint:gosec // see above
}

func (l *line) mark(position uint32) *int8 {
	return (*int8)(unsafe.Add(unsafe.Pointer(l.marks), position&l.mask)) //nolint:gosec // see above
}

// sizeAt is 0 for a gap.
func (l *line) sizeAt(position uint32) int64 {
	return int64(l.cell(position).size) &^ (int64(*l.mark(position)) >> 7)
}

// push needs room in the ring, and returns the object's position.
func (l *line) push(object uint32, size int64) uint32 {
	tail := l.tail
	*l.cell(tail) = cell{uint32(size), object}
	l.tail, l.used = tail+1, l.used+size
	return tail
}

func (l *line) remove(position uint32, size int64) { *l.mark(position), l.used = gap, l.used-size }

// oldest returns the position of the first object of a line that has one.
func (l *line) oldest() uint32 {
	for *l.mark(l.head) == gap {
		l.head++
	}
	return l.head
}

// pop takes out the first object of a line that has one, and remembers nothing.
func (l *line) pop() cell {
	oldest := l.oldest()
	left := *l.cell(oldest)
	l.head, l.used = oldest+1, l.used-int64(left.size)
	return left
}

// shrinkTo evicts the oldest objects until at most limit bytes are left.
func (l *line) shrinkTo(limit int64) {
	head, room := l.cut(l.head, limit-l.used)
	l.head, l.used, l.ghostBytes = head, limit-room, l.ghostBytes+l.used-(limit-room)
}

// cut passes cells from a position on, and adds their sizes to room until that is not negative.
// How many that takes cannot be predicted, so it goes by fours, with no branch within them.
func (l *line) cut(position uint32, room int64) (uint32, int64) {
	pass := func(size int64) {
		short := room >> 63
		position, room = position-uint32(short), room+size&short
	}
	for {
		at := position
		pass(l.sizeAt(at))
		pass(l.sizeAt(at + 1))
		pass(l.sizeAt(at + 2))
		if pass(l.sizeAt(at + 3)); room >= 0 {
			return position, room
		}
	}
}

// limitGhosts forgets the oldest ghosts until they have at most limit bytes.
func (l *line) limitGhosts(limit int64) { l.owed = max(l.owed, l.ghostBytes-limit) }

// settleGhosts brings oldestGhost and ghostBytes up to date.
func (l *line) settleGhosts() {
	oldest, surplus := l.cut(l.oldestGhost, -l.owed)
	l.oldestGhost, l.ghostBytes, l.owed = oldest, l.ghostBytes-l.owed-surplus, 0
}

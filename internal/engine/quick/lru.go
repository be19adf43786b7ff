package quick

type lru struct{ queue }

// NewLRU returns the special path of lru.
func NewLRU(objects int, capacity int64) Policy {
	return &lru{newQueue(objects, capacity)}
}

func (l *lru) serve(r run)             { serveDeferring(l, r) }
func (l *lru) serveDeferred(r run) int { return l.deferOver(r, pushAll) }

func (l *lru) serveOne(object uint32, size int64) bool {
	position := l.positions[object]
	hit := position >= l.head
	if hit {
		l.remove(position, size)
	}
	l.admit(object, size)
	return hit
}

func pushAll(l *line, positions []uint32, r run, zone uint32, room int64) (served int, _ int64) {
	sizes, hits, tail := r.sizes[:len(r.objects)], r.hits[:len(r.objects)], l.tail
	for i, object := range r.objects {
		position, size := positions[object], sizes[i]
		missed := below(position, l.head)
		if position-l.head < zone || size&missed > room {
			l.tail = tail
			return i, room
		}
		// A hit leaves a gap. A miss sets its own new mark to the 0 that it is.
		*l.mark(position + (tail-position)&uint32(missed)) = ^int8(missed)
		*l.cell(tail) = cell{uint32(size), object}
		positions[object], hits[i] = tail, missed == 0
		tail, room = tail+1, room-size&missed
	}
	l.tail = tail
	return len(hits), room
}

package quick

type fifo struct{ queue }

// NewFIFO returns the special path of fifo.
func NewFIFO(objects int, capacity int64) Policy {
	return &fifo{newQueue(objects, capacity)}
}

func (f *fifo) serve(r run)             { serveDeferring(f, r) }
func (f *fifo) serveDeferred(r run) int { return f.deferOver(r, pushMisses) }

func (f *fifo) serveOne(object uint32, size int64) bool {
	if f.positions[object] >= f.head {
		return true
	}
	f.admit(object, size)
	return false
}

func pushMisses(l *line, positions []uint32, r run, zone uint32, room int64) (served int, _ int64) {
	sizes, hits, tail := r.sizes[:len(r.objects)], r.hits[:len(r.objects)], l.tail
	for i, object := range r.objects {
		position, size := positions[object], sizes[i]
		missed := below(position, l.head)
		if position-l.head < zone || size&missed > room {
			l.tail = tail
			return i, room
		}
		*l.cell(tail) = cell{uint32(size), object}
		positions[object], hits[i] = position+(tail-position)&uint32(missed), missed == 0
		tail, room = tail-uint32(missed), room-size&missed
	}
	l.tail = tail
	return len(hits), room
}

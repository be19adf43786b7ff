package quick

type lru struct{ queue }

// NewLRU returns the special path of lru.
func NewLRU(objects int, capacity int64) Policy {
	t := newTable(objects)
	return &lru{queue{&t, &t.lines[0], bounded(capacity)}}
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

// MaxPartitions is the most that NewPartitions takes.
const MaxPartitions = lines

// partitions is LRU caches side by side in one table. An object has a position only in that of its size.
type partitions struct {
	*table
	limits []int64
	caches []lru
	// The requests of a run by class, and their places in it.
	objects [lines][runLength]uint32
	sizes   [lines][runLength]int64
	places  [lines][runLength]uint8
	hits    [runLength]bool
}

// NewPartitions returns the special path of part with lru inside. Limits are the largest sizes of all classes but the last.
func NewPartitions(objects int, limits, capacities []int64) Policy {
	t := newTable(objects)
	p := &partitions{table: &t, limits: limits}
	for class, capacity := range capacities {
		p.caches = append(p.caches, lru{queue{&t, &t.lines[class], bounded(capacity)}})
	}
	return p
}

func (p *partitions) drop(object uint32) {
	p.table.drop(object)
	p.positions[object] = 0 // an evicted one's, too, may be of another line
}

func (p *partitions) serve(r run) {
	var counts [lines]uint
	for i, size := range r.sizes {
		var class uint
		for _, limit := range p.limits {
			class -= uint((limit - size) >> 63)
		}
		class %= lines
		n := counts[class] % runLength
		p.objects[class][n], p.sizes[class][n], p.places[class][n], counts[class] = r.objects[i], size, uint8(i), n+1
	}
	for class := range p.caches {
		n := counts[class]
		p.caches[class].serve(run{p.objects[class][:n], p.sizes[class][:n], p.hits[:n]})
		for k, place := range p.places[class][:n] {
			r.hits[place] = p.hits[k]
		}
	}
}

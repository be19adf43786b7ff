package quick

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

package policy

import "github.com/cachegrid/cachegrid/internal/engine/flat"

// dcmExtent is where in a ghost stack a request hit, in bytes from the top. A miss has no length.
type dcmExtent struct{ depth, length int64 }

// dcmTally holds a ghost stack's hits by group.
type dcmTally struct {
	groupBytes int64
	hits       []float64
	turns      []int // when each group is given space, among those of both stacks
}

func newDCMTally(capacity int64, groups int) dcmTally {
	return dcmTally{groupBytes: max(capacity-1, 0)/int64(groups) + 1, hits: make([]float64, groups), turns: make([]int, groups)}
}

// credit spreads cost over the groups that a hit covers.
func (t *dcmTally) credit(hit dcmExtent, cost float64) {
	if hit.length == 0 {
		return
	}
	room, left := t.groupBytes-hit.depth%t.groupBytes, hit.length
	for group := hit.depth / t.groupBytes; left > 0 && group < int64(len(t.hits)); group++ {
		covered := min(left, room)
		t.hits[group] += cost * float64(covered) / float64(hit.length)
		room, left = t.groupBytes, left-covered
	}
}

// lastTurn returns the turn of the deepest group that an area of this size reaches, and -1 for an empty one.
func (t *dcmTally) lastTurn(bytes int64) int {
	if bytes == 0 {
		return -1
	}
	return t.turns[(bytes-1)/t.groupBytes]
}

// dcmBlock is how many cells of the ring share one sum. It divides the ring's length.
const dcmBlock = 8

// dcmGhostLRU is an LRU stack, as deep as the cache, that measures the depth of its hits.
type dcmGhostLRU struct {
	queue
	capacity int64
	// sums is a Fenwick tree of the ring's blocks. It includes evicted cells
	// until they are overwritten: no depth is measured across those.
	sums []int64
}

func newDCMGhostLRU(objects int, capacity int64) dcmGhostLRU {
	g := dcmGhostLRU{queue: newQueue(objects), capacity: capacity}
	g.sumAnew()
	return g
}

// reference moves r's object, which must fit the capacity, to the top.
func (g *dcmGhostLRU) reference(r *request) (hit dcmExtent) {
	if cell := g.find(r.object); cell != nil {
		position := g.positions[r.object]
		if cell.size == r.size {
			hit = dcmExtent{g.bytesAbove(position), r.size}
		}
		g.add(position, -cell.size)
		g.remove(cell)
	}
	g.shrinkTo(g.capacity - r.size)
	if int(g.tail-g.head) == len(g.ring) {
		g.closeGaps()
		g.sumAnew()
	}
	g.add(g.tail, r.size-g.at(g.tail).size)
	g.push(r.object, r.size)
	return hit
}

func (g *dcmGhostLRU) index(position uint32) int { return int(position) & (len(g.ring) - 1) }

func (g *dcmGhostLRU) add(position uint32, bytes int64) {
	for i := g.index(position)/dcmBlock + 1; i < len(g.sums); i += i & -i {
		g.sums[i] += bytes
	}
}

func (g *dcmGhostLRU) bytesAbove(position uint32) int64 {
	from, to := g.index(position+1), g.index(g.tail)
	bytes := g.bytesBefore(to) - g.bytesBefore(from)
	if to < from {
		bytes += g.sums[len(g.sums)-1] // the whole ring
	}
	return bytes
}

func (g *dcmGhostLRU) bytesBefore(index int) (bytes int64) {
	for _, cell := range g.ring[index-index%dcmBlock : index] {
		bytes += cell.size
	}
	for i := index / dcmBlock; i > 0; i &= i - 1 {
		bytes += g.sums[i]
	}
	return bytes
}

func (g *dcmGhostLRU) sumAnew() {
	g.sums = flat.Grow(g.sums, len(g.ring)/dcmBlock+1)
	clear(g.sums)
	for i := 1; i < len(g.sums); i++ {
		for _, cell := range g.ring[(i-1)*dcmBlock : i*dcmBlock] {
			g.sums[i] += cell.size
		}
		if parent := i + i&-i; parent < len(g.sums) {
			g.sums[parent] += g.sums[i]
		}
	}
}

// dcmTopCount is the count from which objects share the top extent of the LFU
// stack. Without it, memory would follow the requests for the most popular object.
const dcmTopCount = 1 << 16

type dcmCounted struct{ size, count int64 }

// dcmGhostLFU is a perfect-LFU stack in which objects of equal count share one extent.
type dcmGhostLFU struct {
	objects []dcmCounted
	// reached[c] sums the sizes that objects had at their reference number c+1.
	reached []int64
	// resized corrects reached for later changes of size. It is a Fenwick tree
	// whose updates cover a prefix, and stays empty while no size changes.
	resized []int64
}

func newDCMGhostLFU(objects int) dcmGhostLFU {
	return dcmGhostLFU{objects: flat.Make[dcmCounted](objects)}
}

func (g *dcmGhostLFU) reference(r *request) (hit dcmExtent) {
	object := &g.objects[r.object]
	count := int(min(object.count, dcmTopCount))
	if count >= len(g.reached) {
		g.reached = flat.Grow(g.reached, count+1)
	}
	if object.size == r.size {
		hit.depth = g.bytesAbove(count)
		hit.length = g.bytesAbove(count-1) - hit.depth
	} else if count > 0 {
		g.resized = flat.Grow(g.resized, max(len(g.resized), count+1))
		for i := count; i > 0; i &= i - 1 {
			g.resized[i] += r.size - object.size
		}
	}
	if count < dcmTopCount {
		g.reached[count] += r.size
	}
	*object = dcmCounted{r.size, object.count + 1}
	return hit
}

// bytesAbove sums the objects with more than count references.
func (g *dcmGhostLFU) bytesAbove(count int) int64 {
	bytes := g.reached[count]
	for i := count + 1; i < len(g.resized); i += i & -i {
		bytes += g.resized[i]
	}
	return bytes
}

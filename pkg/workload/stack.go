package workload

import (
	"github.com/cachegrid/cachegrid/internal/engine/container"
	"github.com/cachegrid/cachegrid/internal/engine/flat"
)

// mostSlots keeps a slot's number to 32 bits.
const mostSlots = 1<<32 - fanout

// stack is the LRU stack of Mattson et al., for objects of any weight. Each
// request takes the next slot, so depth is a sum of the weights in later slots.
// It sums within a node of slots itself, and leaves the rest to a sumTree, through moves.
//
// A cache does not take back what it evicted when a stale copy frees space.
// So the weight that an object gives up stays where it lay, as a hole, and
// what is pushed later fills the highest holes first.
type stack struct {
	slots   []uint32 // by object; 0 if it is not in the stack
	owners  []uint32 // by slot
	weights []int64  // by slot
	next    int
	holes   slotHeap
	moves   []move
}

// move takes a weight from one node to the last in use. Node 0 also stands for outside the stack.
type move struct {
	weight   int64
	from, to uint32
	// row is the request to whose depth the weight of the nodes after from belongs, or noRow.
	row int32
}

const noRow = -1

func newStack(objects int) *stack {
	s := &stack{slots: flat.Make[uint32](objects), next: 1}
	s.resize(2 * objects)
	return s
}

// hasRoomFor reports whether so many uses can come before compact.
func (s *stack) hasRoomFor(uses int) bool { return s.next+uses <= len(s.owners) }

// use moves an object to the top, or with a weight of 0 takes it out. It returns 0 if no capacity held the object at this
// weight. Otherwise it returns the least that did, less what the row's move will add.
func (s *stack) use(object uint32, weight int64, row int) (depth int64) {
	slot := int(s.slots[object])
	if slot != 0 && s.weights[slot] == weight {
		depth = weight + sumAfter(s.weights, uint(slot))
		if len(s.holes) == 0 || s.holes[0] < slot {
			s.shift(slot, weight, row)
			s.push(object)
			return depth
		}
		s.shift(slot, 0, row)
	}
	if slot != 0 {
		s.slots[object] = 0
		s.holes.push(slot)
	}
	if weight > 0 {
		s.shift(0, s.fillHoles(weight), noRow)
		s.push(object)
	}
	return depth
}

func (s *stack) holds(object uint32, weight int64) bool {
	slot := s.slots[object]
	return slot != 0 && s.weights[slot] == weight
}

func (s *stack) push(object uint32) {
	s.slots[object], s.owners[s.next] = uint32(s.next), object
	s.next++
}

// shift moves weight from a slot to the next free one.
func (s *stack) shift(slot int, weight int64, row int) {
	s.weights[slot] -= weight
	s.weights[s.next] += weight
	s.moves = append(s.moves, move{weight, uint32(slot) / fanout, uint32(s.next) / fanout, int32(row)})
}

// fillHoles returns the weight for which no hole is left.
func (s *stack) fillHoles(weight int64) int64 {
	for weight > 0 && len(s.holes) > 0 {
		hole := s.holes[0]
		filled := min(weight, s.weights[hole])
		s.shift(hole, filled, noRow)
		if weight -= filled; s.weights[hole] == 0 {
			s.holes.pop()
		}
	}
	return weight
}

// compact closes the empty slots and joins adjacent holes, so that slots follow objects and not requests. It makes room for so many uses.
func (s *stack) compact(uses int) {
	weights, end := s.weights, s.next
	isHole := make([]bool, end)
	for _, hole := range s.holes {
		isHole[hole] = true
	}
	next, lastHole := 1, -1
	for slot := 1; slot < end; slot++ {
		weight := weights[slot]
		if weights[slot] = 0; isHole[slot] && lastHole == next-1 {
			weights[lastHole] += weight
			continue
		} else if isHole[slot] {
			lastHole = next
		}
		weights[next], s.owners[next], isHole[next] = weight, s.owners[slot], isHole[slot]
		next += int(flat.OneIf(weight != 0))
	}
	s.next, s.holes = next, s.holes[:0]
	for slot := 1; slot < next; slot++ {
		if isHole[slot] {
			s.holes.push(slot)
		} else {
			s.slots[s.owners[slot]] = uint32(slot)
		}
	}
	s.resize(max(next+next/2, next+uses, len(s.owners)))
}

// resize makes room for at least so many slots.
func (s *stack) resize(slots int) {
	slots = min(wholeNodes(slots), mostSlots)
	s.weights, s.owners = flat.Grow(s.weights, slots), flat.Grow(s.owners, slots)
}

// nodes returns a tree of the weights as they are now.
func (s *stack) nodes() sumTree {
	return newSumTree(len(s.weights)/fanout, func(node int) (sum int64) {
		for _, weight := range s.weights[node*fanout:][:fanout] {
			sum += weight
		}
		return sum
	})
}

// prefetch is called at each request whose place among objects is a multiple of container.Lookahead.
func (s *stack) prefetch(objects []uint32, at int) {
	if at == 0 {
		flat.Prefetch(s.slots, objects[:min(len(objects), 2*container.Lookahead)])
	}
	flat.Prefetch(s.slots, container.Ahead(objects, at+2*container.Lookahead))
	flat.PrefetchVia(s.weights, flat.Everywhere, s.slots, container.Ahead(objects, at+container.Lookahead))
}

// slotHeap has its highest slot first. Package heap would allocate at each push.
type slotHeap []int

func (h *slotHeap) push(slot int) {
	*h = append(*h, slot)
	for slots, i := *h, len(*h)-1; i > 0 && slots[(i-1)/2] < slots[i]; i = (i - 1) / 2 {
		slots[(i-1)/2], slots[i] = slots[i], slots[(i-1)/2]
	}
}

func (h *slotHeap) pop() {
	slots, last := *h, len(*h)-1
	slots[0], *h = slots[last], slots[:last]
	for i, child := 0, 1; child < last; i, child = child, 2*child+1 {
		if child+1 < last && slots[child+1] > slots[child] {
			child++
		}
		if slots[i] >= slots[child] {
			return
		}
		slots[i], slots[child] = slots[child], slots[i]
	}
}

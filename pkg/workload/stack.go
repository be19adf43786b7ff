package workload

import (
	"github.com/cachegrid/cachegrid/internal/engine/flat"
)

// fanout makes a node of the tree of sums one cache line.
const fanout = 8

// stack is the LRU stack of Mattson et al., for objects of any weight. Each
// request takes the next slot, so depth is a sum of the weights in later slots.
//
// A cache does not take back what it evicted when a stale copy frees space.
// So the weight that an object gives up stays where it lay, as a hole, and
// what is pushed later fills the highest holes first.
type stack struct {
	slots  []int    // by object; 0 if it is not in the stack
	owners []uint32 // by slot
	// sums[0] holds the weights by slot, and each further level the sums of the one below.
	sums    [][]int64
	next    int
	holes   slotHeap
	touched int64
}

func newStack(objects int) *stack {
	s := &stack{slots: flat.Make[int](objects), next: 1}
	s.resize(objects + objects/2)
	return s
}

// use moves an object to the top, or with a weight of 0 takes it out. It returns
// the least capacity that held it until now, or 0 if none did at this weight.
func (s *stack) use(object uint32, weight int64) (depth int64) {
	if s.next == len(s.owners) {
		s.compact()
	}
	slot := s.slots[object]
	if slot != 0 && s.sums[0][slot] == weight {
		if len(s.holes) == 0 || s.holes[0] < slot {
			depth = s.lift(slot, weight)
			s.push(object)
			return depth
		}
		depth = s.depth(slot)
	}
	if slot != 0 {
		s.slots[object] = 0
		s.holes.push(slot)
	}
	if weight > 0 {
		s.fillHoles(weight)
		s.add(s.next, weight)
		s.push(object)
	}
	return depth
}

func (s *stack) holds(object uint32, weight int64) bool {
	slot := s.slots[object]
	return slot != 0 && s.sums[0][slot] == weight
}

func (s *stack) push(object uint32) {
	s.slots[object], s.owners[s.next] = s.next, object
	s.next++
}

func (s *stack) add(slot int, weight int64) {
	for _, level := range s.sums {
		level[slot] += weight
		slot /= fanout
	}
}

func (s *stack) depth(slot int) int64 {
	depth := s.sums[0][slot]
	for _, level := range s.sums {
		depth += sumAfter(level, uint(slot))
		slot /= fanout
	}
	return depth
}

// lift moves a slot's weight to the next free one, and returns its former
// depth. Above the node that the two share, nothing changes.
func (s *stack) lift(slot int, weight int64) int64 {
	depth, from, to := weight, uint(slot), uint(s.next)
	for k := 0; from != to; k, from, to = k+1, from/fanout, to/fanout {
		level := s.sums[k]
		depth += sumAfter(level, from)
		level[from] -= weight
		level[to] += weight
	}
	return depth
}

// laterSiblings[i] masks the children after child i.
var laterSiblings = func() (masks [fanout][fanout]int64) {
	for i := range fanout {
		for later := i + 1; later < fanout; later++ {
			masks[i][later] = -1
		}
	}
	return masks
}()

// sumAfter adds up i's later siblings. A loop of varying length would be mispredicted.
func sumAfter(level []int64, i uint) int64 {
	n, m := (*[fanout]int64)(level[i-i%fanout:]), &laterSiblings[i%fanout]
	return n[1]&m[1] + n[2]&m[2] + n[3]&m[3] + n[4]&m[4] + n[5]&m[5] + n[6]&m[6] + n[7]&m[7]
}

func (s *stack) fillHoles(weight int64) {
	for weight > 0 && len(s.holes) > 0 {
		hole := s.holes[0]
		filled := min(weight, s.sums[0][hole])
		s.add(hole, -filled)
		if weight -= filled; s.sums[0][hole] == 0 {
			s.holes.pop()
		}
	}
}

// compact closes the empty slots and joins adjacent holes, so that slots follow objects and not requests.
func (s *stack) compact() {
	weights, end := s.sums[0], s.next
	isHole := make([]bool, end)
	for _, hole := range s.holes {
		isHole[hole] = true
	}
	s.next, s.holes = 1, s.holes[:0]
	for slot, weight := range weights[:end] {
		if weight == 0 {
			continue
		}
		weights[slot] = 0
		switch {
		case !isHole[slot]:
			s.push(s.owners[slot])
		case len(s.holes) == 0 || s.holes[0] != s.next-1:
			s.holes.push(s.next)
			s.next++
		}
		weights[s.next-1] += weight
	}
	s.resize(max(2*s.next, end))
}

// resize makes room for at least so many slots, and rebuilds the sums.
func (s *stack) resize(slots int) {
	for k := 0; k == 0 || slots > 1; k++ {
		slots = max(slots+fanout-1, 2*fanout-1) / fanout
		if k == len(s.sums) {
			s.sums = append(s.sums, nil)
		}
		s.sums[k] = flat.Grow(s.sums[k], slots*fanout)
		if k > 0 {
			clear(s.sums[k])
			for i, sum := range s.sums[k-1] {
				s.sums[k][i/fanout] += sum
			}
		}
	}
	s.owners = flat.Grow(s.owners, len(s.sums[0]))
}

// touch warms the processor's cache for uses that are about to come.
func (s *stack) touch(objects []uint32) {
	weights, above := s.sums[0], s.sums[min(1, len(s.sums)-1)]
	var sum int64
	for _, object := range objects {
		slot := uint(s.slots[object])
		sum += weights[slot] + above[slot/fanout]
	}
	s.touched = sum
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

package container

import "github.com/cachegrid/cachegrid/internal/engine/flat"

// topCount is the count from which objects share the top extent of the LFU
// stack. Without it, memory would follow the requests for the most popular object.
const topCount = 1 << 16

type countedObject struct{ size, count int64 }

// LFUStack is a perfect-LFU stack in which objects of equal count share one extent.
type LFUStack struct {
	objects []countedObject
	// reached[c] sums the sizes that objects had at their reference number c+1.
	reached []int64
	// resized corrects reached for later changes of size. It is a Fenwick tree
	// whose updates cover a prefix, and stays empty while no size changes.
	resized []int64
}

// NewLFUStack returns an empty stack for ids below objects.
func NewLFUStack(objects int) LFUStack {
	return LFUStack{objects: flat.Make[countedObject](objects)}
}

// Reference counts a request, and returns the extent of all objects of its former count, or a miss if its size is new.
func (s *LFUStack) Reference(id uint32, size int64) (hit Extent) {
	object := &s.objects[id]
	count := int(min(object.count, topCount))
	if count >= len(s.reached) {
		s.reached = flat.Grow(s.reached, count+1)
	}
	if object.size == size {
		hit.Depth = s.bytesAbove(count)
		hit.Length = s.bytesAbove(count-1) - hit.Depth
	} else if count > 0 {
		s.resized = flat.Grow(s.resized, max(len(s.resized), count+1))
		for i := count; i > 0; i &= i - 1 {
			s.resized[i] += size - object.size
		}
	}
	if count < topCount {
		s.reached[count] += size
	}
	*object = countedObject{size, object.count + 1}
	return hit
}

// bytesAbove sums the objects with more than count references.
func (s *LFUStack) bytesAbove(count int) int64 {
	bytes := s.reached[count]
	for i := count + 1; i < len(s.resized); i += i & -i {
		bytes += s.resized[i]
	}
	return bytes
}

// Count returns an object's references so far.
func (s *LFUStack) Count(object uint32) int64 { return s.objects[object].count }

// Prefetch loads what Reference will read.
func (s *LFUStack) Prefetch(next Upcoming) { flat.Prefetch(s.objects, next.Far) }

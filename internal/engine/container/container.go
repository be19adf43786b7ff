// Package container has the structures that policies keep their objects in.
//
// They index flat, pointer-free arrays, and allocate only to grow. Queue,
// SamplePool, Sketch and the stacks go by an object's id. Heap, Forest, Links,
// ClassLists, Sequence and Tournament go by the Slot that a policy's table gave it.
package container

// Slot is where a table keeps a cached object. Slots are reused, so what is
// indexed by them grows with the cache and not with the trace.
type Slot = uint32

// None is the slot of an object that is not cached.
const None Slot = 0

// Entry is a cached object. A policy's state lies beside the size, so that a
// hit touches one cache line for both.
type Entry[State any] struct {
	Size   int64
	Object uint32
	State  State
}

// Lookahead is about as many loads as a core can have under way.
const Lookahead = 32

// Upcoming is the objects of requests that will soon be served, at most
// Lookahead of each. Replay is bound by cache misses, so a store prefetches in
// two steps: what is indexed by a far object, and what that points to once the
// object is near.
type Upcoming struct{ Far, Near []uint32 }

// Ahead returns up to Lookahead objects from a place on, which may be past their end.
func Ahead(objects []uint32, from int) []uint32 {
	return objects[min(from, len(objects)):min(from+Lookahead, len(objects))]
}

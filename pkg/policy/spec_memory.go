package policy

import (
	"slices"

	"github.com/cachegrid/cachegrid/internal/engine/rules"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// memory bounds the bytes that a cache has at any time: for each object and request of the trace,
// and for each object that it holds or remembers. A store that has a perHeld is a holder.
type memory struct{ perObject, perRequest, perHeld int64 }

// holder is a store that can say how many objects it holds or remembers.
type holder interface{ Len() int }

func lenOf(s store) int {
	if h, ok := s.(holder); ok {
		return h.Len()
	}
	return 0
}

const (
	// indexBytes is for the one array by object that nearly every policy has.
	indexBytes = 4
	// meterBytes is what package sim takes for each object.
	meterBytes = 14

	// These allow for arrays that have just doubled. A list takes less than a heap, and that less than several structures.
	listBytes = 128
	heapBytes = 224
	rankBytes = 384
)

// These suit most policies.
var (
	listMemory = memory{perObject: indexBytes, perHeld: listBytes}
	heapMemory = memory{perObject: indexBytes, perHeld: heapBytes}
	rankMemory = memory{perObject: indexBytes, perHeld: rankBytes}
)

// Memory bounds the bytes that a cache of any capacity takes to replay a
// trace, apart from a few MiB that do not grow with the trace.
func (s Spec) Memory(info trace.Info) int64 { return s.MemoryHolding(info, int64(info.Objects)) }

// MemoryHolding is Memory for a cache that never holds or remembers more than so many objects.
func (s Spec) MemoryHolding(info trace.Info, objects int64) int64 {
	const bytesPerHost = 64
	m := s.memory()
	if m.perObject += meterBytes; s.rules().Apply(info) {
		m.perObject += 2 * rules.BytesPerObject // the infinite cache has them too
	}
	return m.perObject*int64(info.Objects) + m.perRequest*info.Rows() + m.perHeld*objects + bytesPerHost*int64(info.Hosts) + s.reserves(info)
}

func (s Spec) reserves(info trace.Info) (bytes int64) {
	if s.definition.reserves != nil {
		bytes = s.definition.reserves(s.arguments, info)
	}
	for _, inner := range s.inner() {
		bytes += inner.reserves(info)
	}
	return bytes
}

// memory adds up a policy and the caches inside it, which between them hold an object about once.
// What is kept by request is derived from the trace, and shared.
func (s Spec) memory() memory {
	sum := s.definition.memory
	if admitAfter.in(s.arguments) > 1 {
		sum.perObject++
	}
	for _, inner := range s.inner() {
		m := inner.memory()
		sum = memory{sum.perObject + m.perObject, max(sum.perRequest, m.perRequest), max(sum.perHeld, m.perHeld)}
	}
	if !s.isHolder() {
		sum.perObject, sum.perHeld = sum.perObject+sum.perHeld, 0
	}
	return sum
}

func (s Spec) isHolder() bool {
	return s.definition.memory.perHeld > 0 && !slices.ContainsFunc(s.inner(), func(inner Spec) bool { return !inner.isHolder() })
}

package policy

import (
	"github.com/cachegrid/cachegrid/internal/engine/rules"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// memory bounds the bytes that a cache allocates, with every object of the trace cached
// at once. A policy that prefers small objects comes near that in a cache of any size.
type memory struct{ perObject, perRequest int64 }

// Policies that keep objects in lists take less for each than those that rank them.
const (
	listBytes = 128
	rankBytes = 448
)

// Memory bounds the bytes that a cache of any capacity allocates to replay a
// trace, apart from a few MiB that do not grow with the trace.
func (s Spec) Memory(info trace.Info) int64 {
	const bytesPerHost = 64
	m := s.memory()
	if s.rules().Apply(info) {
		m.perObject += rules.BytesPerObject
	}
	return m.perObject*int64(info.Objects) + m.perRequest*info.Rows() + bytesPerHost*int64(info.Hosts) + s.reserves(info)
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

// memory adds up a policy and the caches inside it. All but the costliest count
// by half: each has its own index of the objects, but holds only a share or a sample
// of them. What is kept by request is derived from the trace, and shared.
func (s Spec) memory() memory {
	most := s.definition.memory
	sum := most.perObject
	for _, inner := range s.inner() {
		m := inner.memory()
		sum += m.perObject
		most = memory{perObject: max(most.perObject, m.perObject), perRequest: max(most.perRequest, m.perRequest)}
	}
	return memory{perObject: most.perObject + (sum-most.perObject)/2, perRequest: most.perRequest}
}

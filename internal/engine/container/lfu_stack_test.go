package container

import (
	"math/rand/v2"
	"testing"
)

func TestLFUStackAgreesWithAScan(t *testing.T) {
	const objects = 200
	random, stack := rand.New(rand.NewPCG(1, 2)), NewLFUStack(objects)
	var model [objects]struct{ size, count int64 }
	for step := range 10_000 {
		object, size := drawRequest(random, objects)
		requested := &model[object]
		var want Extent
		for _, other := range model {
			switch {
			case requested.size != size:
			case other.count > requested.count:
				want.Depth += other.size
			case other.count == requested.count:
				want.Length += other.size
			}
		}
		requested.size = size
		requested.count++
		if got := stack.Reference(object, size); got != want || stack.Count(object) != requested.count {
			t.Fatalf("step %d: the hit is at %v with a count of %d, want %v and %d", step, got, stack.Count(object), want, requested.count)
		}
	}
}

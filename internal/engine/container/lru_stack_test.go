package container

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// drawRequest favours low ids, and now and then changes a size.
func drawRequest(random *rand.Rand, objects uint32) (object uint32, size int64) {
	object = random.Uint32N(1 + random.Uint32N(objects))
	return object, 1 + int64(object%7) + random.Int64N(21)/20
}

func TestLRUStackAgreesWithASlice(t *testing.T) {
	const objects, capacity = 200, 400
	random, stack := rand.New(rand.NewPCG(1, 2)), NewLRUStack(objects, capacity)
	var model plainQueue
	for step := range 10_000 {
		object, size := drawRequest(random, objects)
		var want Extent
		if i := slices.Index(model, Cell{Size: size, Object: object}); i >= 0 {
			above := model[i+1:]
			want = Extent{above.used(), size}
		}
		model.take(object)
		model = append(model, Cell{Size: size, Object: object})
		model.shrinkTo(capacity)
		if got := stack.Reference(object, size); got != want {
			t.Fatalf("step %d: the hit is at %v, want %v", step, got, want)
		}
	}
}

package container

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSamplePoolAgreesWithAMap(t *testing.T) {
	const objects = 40
	random, pool := rand.New(rand.NewPCG(1, 2)), NewSamplePool[int](objects, math.MaxInt64, 1)
	model := map[uint32]Entry[int]{}
	for step := range 5000 {
		object, size := random.Uint32N(objects), 1+random.Int64N(2)
		switch found := pool.FindFresh(object, size); {
		case (found != nil) != (model[object].Size == size):
			t.Fatalf("step %d: found %v for size %d, and the model has %v", step, found, size, model[object])
		case found != nil:
			pool.Drop(object)
			delete(model, object)
		default:
			pool.Add(object, size, step)
			model[object] = Entry[int]{size, object, step}
		}
		all, used := map[uint32]Entry[int]{}, int64(0)
		for _, e := range slices.Concat(pool.Sample(objects)...) {
			all[e.Object] = e
			used += e.Size
		}
		if !maps.Equal(all, model) || pool.Used() != used {
			t.Fatalf("step %d: %v in %d bytes, want %v", step, all, pool.Used(), model)
		}
	}
}

func TestEveryEntryIsSampledEquallyOften(t *testing.T) {
	const objects, length, samples = 50, 10, 20_000
	pool := NewSamplePool[struct{}](objects, objects, 1)
	for object := range uint32(objects) {
		pool.Add(object, 1, struct{}{})
	}
	var counts [objects]float64
	for range samples {
		for _, e := range slices.Concat(pool.Sample(length)...) {
			counts[e.Object]++
		}
	}
	const want = samples * length / objects
	for object, count := range counts {
		if math.Abs(count-want) > 5*math.Sqrt(want) {
			t.Errorf("object %d was drawn %g times, want about %d", object, count, want)
		}
	}
}

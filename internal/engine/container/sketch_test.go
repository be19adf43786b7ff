package container

import (
	"math/rand/v2"
	"testing"
)

func TestSketchStaysAtOrJustAboveExactCounts(t *testing.T) {
	const objects = 1000
	random, sketch := rand.New(rand.NewPCG(1, 2)), NewSketch()
	for cached := range objects {
		sketch.Fit(cached)
	}
	var counts [objects]uint64
	for round := range 10 {
		for range 5 * objects {
			object := random.Uint32N(1 + random.Uint32N(objects))
			sketch.Add(object)
			counts[object] = min(counts[object]+1, 15)
		}
		sketch.Fit(objects << (round / 8)) // growing must lose no count
		exact := 0
		for object, count := range counts {
			switch estimate := sketch.Estimate(uint32(object)); {
			case estimate < count:
				t.Fatalf("round %d: object %d has %d requests, and the estimate is %d", round, object, count, estimate)
			case estimate == count:
				exact++
			}
			counts[object] /= 2
		}
		if exact < objects*95/100 {
			t.Errorf("round %d: only %d of %d estimates are exact", round, exact, objects)
		}
		sketch.Halve()
	}
}

package container

import (
	"math"
	"math/rand/v2"
	"testing"
)

// The policies' models see small caches only, whose items never leave the front.
func TestHeapAgreesWithAScan(t *testing.T) {
	keys := map[string]func(random *rand.Rand, step int) float64{
		"random": func(random *rand.Rand, _ int) float64 { return random.NormFloat64() },
		"few": func(random *rand.Rand, _ int) float64 {
			return []float64{math.Inf(-1), 0, 1, math.Inf(1)}[random.IntN(4)]
		},
		"rising":  func(random *rand.Rand, step int) float64 { return float64(step + random.IntN(50)) },
		"falling": func(random *rand.Rand, step int) float64 { return float64(-step + random.IntN(3)*random.IntN(step+1)) },
		"sinking": func(_ *rand.Rand, step int) float64 { return float64(-step) },
	}
	for name, key := range keys {
		for _, lastOf := range []func(step int) int64{func(step int) int64 { return int64(step) }, func(int) int64 { return 1 }} {
			t.Run(name, func(t *testing.T) { checkHeap(t, key, lastOf) })
		}
	}
}

func checkHeap(t *testing.T, key func(*rand.Rand, int) float64, lastOf func(step int) int64) {
	t.Helper()
	const slots, phase = 2500, 4000
	random, model := rand.New(rand.NewPCG(3, 4)), make([]*Rank, slots)
	var heap Heap
	for step := range 4 * phase {
		popsInTen := []int{0, 3, 1, 9}[step/phase]
		switch s := Slot(random.IntN(slots)); {
		case heap.length > 0 && random.IntN(10) < popsInTen:
			got, least := heap.Pop()
			if model[got] == nil || *model[got] != least {
				t.Fatalf("step %d: slot %d came with %v, and has %v", step, got, least, model[got])
			}
			model[got] = nil
			for other, r := range model {
				if r != nil && r.Before(least) {
					t.Fatalf("step %d: %v came before slot %d with %v", step, least, other, *r)
				}
			}
		case model[s] != nil && random.IntN(4) == 0:
			heap.Remove(s)
			model[s] = nil
		default:
			model[s] = &Rank{key(random, step), lastOf(step)}
			heap.Set(s, model[s].Key, model[s].Last)
		}
		if heap.items.length > 3*slots {
			t.Fatalf("step %d: %d items for %d slots", step, heap.items.length, slots)
		}
	}
	for ; heap.length > 0; heap.Pop() {
		s, _ := heap.Peek()
		model[s] = nil
	}
	for s, r := range model {
		if r != nil {
			t.Fatalf("slot %d was lost", s)
		}
	}
}

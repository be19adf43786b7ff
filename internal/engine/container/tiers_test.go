package container

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
)

func compareRanks(a, b Rank) int {
	return cmp.Or(cmp.Compare(a.Key, b.Key), cmp.Compare(a.Last, b.Last))
}

// With few keys, whole blocks hold copies of the pivot.
func TestTiersAgreeWithASort(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, keys := range []int{1, 5, 1 << 30} {
		var queue tiers
		var model []Rank
		for range 10 {
			for range 1000 {
				rank := Rank{float64(random.IntN(keys)), random.Int64N(2)}
				queue.push(heapItem{Rank: rank})
				model = append(model, rank)
			}
			slices.SortFunc(model, compareRanks)
			for range random.IntN(len(model) + 1) {
				if len(queue.front) == 0 {
					queue.refill()
				}
				if got := queue.least().Rank; got != model[0] || queue.length != len(model) {
					t.Fatalf("%d keys: %v is the least of %d, want %v of %d", keys, got, queue.length, model[0], len(model))
				}
				queue.dropLeast()
				model = model[1:]
			}
		}
	}
}

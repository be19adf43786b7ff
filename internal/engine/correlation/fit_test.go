package correlation

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cachegrid/cachegrid/pkg/trace"
)

// The shares of object 0 take each way of counting, and the length crosses blocks.
func TestMatchesEqualDirectComparison(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, history := range []int{1, 64, 131} {
		for _, share := range []float64{0, 0.13, 0.7} {
			objects := make([]uint32, shortestBlock+5000)
			for i := range objects {
				if random.Float64() >= share {
					objects[i] = 1 + random.Uint32N(50)
				}
			}
			m := newMatcher(51, history)
			for run := range slices.Chunk(objects, 999) {
				m.add(run)
			}
			m.flush()
			for lag := 1; lag <= history; lag++ {
				var want int64
				for i, object := range objects[lag:] {
					if object == objects[i] {
						want++
					}
				}
				if m.matches[lag] != want {
					t.Fatalf("history %d, share %g: %d matches at lag %d, want %d", history, share, m.matches[lag], lag, want)
				}
			}
		}
	}
}

func TestEachOrderSolvesItsSystem(t *testing.T) {
	excess, orders := []float64{0.9, 0.3, 0.1, 0.2, -0.05, 0.02, 0.07}, 0
	err := solveEachOrder(t.Context(), excess, func(alphas []float64) {
		orders++
		for row := range alphas {
			var sum float64
			for column, alpha := range alphas {
				sum += excess[max(row-column, column-row)] * alpha
			}
			if math.Abs(sum-excess[row+1]) > 1e-14 {
				t.Errorf("order %d, row %d: %g, want %g", len(alphas), row, sum, excess[row+1])
			}
		}
	})
	if err != nil || orders != 6 {
		t.Errorf("%d orders, error %v", orders, err)
	}
}

func TestDegenerateTracesGiveProbabilities(t *testing.T) {
	for _, objects := range [][]uint32{
		{0}, {3, 3}, {0, 1}, {0, 1, 2, 3, 4, 5, 6}, {0, 0, 0, 0, 1, 1, 1, 1},
		slices.Repeat([]uint32{0}, 300), slices.Repeat([]uint32{0, 1}, 150), slices.Repeat([]uint32{0, 1, 2, 3, 4}, 60),
	} {
		on, err := trace.FromBatch(trace.Batch{Objects: objects})
		if err != nil {
			t.Fatal(err)
		}
		counts, err := Count(t.Context(), on)
		if err != nil {
			t.Fatal(err)
		}
		for _, history := range []int{0, 1, 7, 1000} {
			repeats, err := Fit(t.Context(), on, counts, history)
			all, sum := append([]float64{repeats.Beta}, repeats.Alphas...), 0.0
			for _, probability := range all {
				sum += probability
			}
			if err != nil || !(slices.Min(all) >= 0 && math.Abs(sum-1) < 1e-12) {
				t.Errorf("%v with history %d: %+v, error %v", objects, history, repeats, err)
			}
		}
	}
}

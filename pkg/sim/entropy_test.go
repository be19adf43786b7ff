package sim

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestEntropyCountsAcrossTheEdgesOfTheirFields(t *testing.T) {
	counts := []int{0, 1, 63, 64, 65, 126, 127, 128, 129, 254, 255, 256, 600, regionWaiting + 1}
	check := func(got Entropy, byObject map[uint32]int) {
		t.Helper()
		var want Entropy
		total := 0
		for _, count := range byObject {
			total += count
		}
		for _, count := range byObject {
			if share := float64(count) / float64(total); count > 0 {
				want.Bits, want.Objects = want.Bits-share*math.Log2(share), want.Objects+1
			}
		}
		if got.Objects != want.Objects || math.Abs(got.Bits-want.Bits) > 1e-12 {
			t.Fatalf("got %+v, want %+v for %v", got, want, byObject)
		}
	}
	random := rand.New(rand.NewPCG(5, 6))
	// Many objects have several regions.
	for _, objects := range slices.Repeat([]int{11, 200_003}, 50) {
		meter, total := newEntropyMeter(objects), map[uint32]int{}
		for range 1 + random.IntN(4) {
			window := map[uint32]int{}
			for range 3 {
				object, count := uint32(objects-1-random.IntN(11)), counts[random.IntN(len(counts))]
				meter.add(slices.Repeat([]uint32{object}, count))
				window[object] += count
				total[object] += count
			}
			check(meter.closeWindow(), window)
		}
		check(meter.ofAllWindows(), total)
	}
}

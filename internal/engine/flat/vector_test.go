package flat

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// eitherWay runs a test with and without the vector unit, at every length around its groups.
func eitherWay(t *testing.T, test func(t *testing.T, random *rand.Rand, n int)) {
	t.Helper()
	had := HasVectors
	defer func() { HasVectors = had }()
	for _, HasVectors = range []bool{had, false} {
		for n := range 70 {
			test(t, rand.New(rand.NewPCG(1, uint64(n))), n)
		}
	}
}

func checkUnpack[T uint8 | uint32 | int64](t *testing.T, random *rand.Rand, n int) {
	t.Helper()
	for width := 1; width <= WordBytes; width++ {
		for _, scale := range []uint32{1, 1e6} {
			var packed []byte
			base, want, got := random.Int64N(1<<40)-1<<39, make([]T, n), make([]T, n)
			for i := range want {
				number := random.Uint64() >> (64 - 8*width)
				want[i] = T(base + int64(scale)*int64(number))
				for b := range width {
					packed = append(packed, byte(number>>(8*b)))
				}
			}
			if Unpack(got, append(packed, 1, 2, 3, 4, 5, 6, 7, 8), width, base, scale); !slices.Equal(got, want) {
				t.Fatalf("width %d, scale %d: got %v, want %v", width, scale, got, want)
			}
		}
	}
}

func TestUnpackReadsEveryWidth(t *testing.T) {
	eitherWay(t, checkUnpack[uint8])
	eitherWay(t, checkUnpack[uint32])
	eitherWay(t, checkUnpack[int64])
}

func TestScaleRoundsAsGoDoes(t *testing.T) {
	eitherWay(t, func(t *testing.T, random *rand.Rand, n int) {
		t.Helper()
		for _, most := range []int64{10, 1 << 40, 1<<51 - 1, 1 << 55} {
			for _, factor := range []float64{0, 0.8, 1, 1 / 3.0, 100, -2} {
				values, want, got := make([]int64, n), make([]int64, n), make([]int64, n)
				for i := range values {
					values[i] = random.Int64N(most + 1)
					want[i] = 7 + int64(float64(values[i])*factor)
				}
				if Scale(got, values, most, factor, 7); !slices.Equal(got, want) {
					t.Fatalf("%v × %g: got %v, want %v", values, factor, got, want)
				}
			}
		}
	})
}

func TestChosenValuesAreSummedAndTheOthersListed(t *testing.T) {
	eitherWay(t, func(t *testing.T, random *rand.Rand, n int) {
		t.Helper()
		values, ids, chosen := make([]int64, n), make([]uint32, n), make([]bool, n)
		var wantChosen, wantAll int64
		var others []uint32
		for i := range n {
			values[i], ids[i], chosen[i] = random.Int64N(1<<55), random.Uint32(), random.IntN(2) == 0
			if wantAll += values[i]; chosen[i] {
				wantChosen += values[i]
			} else {
				others = append(others, ids[i])
			}
		}
		if ofChosen, ofAll := SumWhere(values, chosen); ofChosen != wantChosen || ofAll != wantAll {
			t.Fatalf("%d values: got the sums %d and %d, want %d and %d", n, ofChosen, ofAll, wantChosen, wantAll)
		}
		if got := Unchosen(make([]uint32, n), ids, chosen); !slices.Equal(got, others) {
			t.Fatalf("got %v, want %v", got, others)
		}
	})
}

package portable_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/cachegrid/cachegrid/internal/engine/portable"
)

func TestAgreesWithPackageMath(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 10_000 {
		x, y := math.Exp(40*random.NormFloat64()), 50*random.NormFloat64()
		for name, pair := range map[string][2]float64{
			"Log2": {portable.Log2(x), math.Log(x) / math.Ln2},
			"Exp2": {portable.Exp2(y), math.Exp2(y)},
			"Pow":  {portable.Pow(x, 0.9), math.Pow(x, 0.9)},
		} {
			if math.Abs(pair[0]/pair[1]-1) > 1e-13 {
				t.Fatalf("%s with x=%g y=%g: got %g, want %g", name, x, y, pair[0], pair[1])
			}
		}
	}
}

func TestExactAtPowersOfTwo(t *testing.T) {
	for n := -1000; n <= 1000; n++ {
		x := math.Ldexp(1, n)
		if portable.Log2(x) != float64(n) || portable.Exp2(float64(n)) != x {
			t.Fatalf("2^%d: Log2 = %g, Exp2 = %g", n, portable.Log2(x), portable.Exp2(float64(n)))
		}
	}
	if got := portable.Pow(0, 0.5); got != 0 {
		t.Errorf("Pow(0, 0.5) = %g", got)
	}
}

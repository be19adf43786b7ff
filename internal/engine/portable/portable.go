// Package portable has the logarithms and powers that figures depend on.
//
// Those of package math differ in the last bit between processors, and a cell
// must give the same bits on any worker. These use only operations that IEEE
// 754 rounds exactly. Each product is converted explicitly, which stops the
// compiler from fusing it with a sum; callers must do the same.
package portable

import "math"

// Log2 returns the binary logarithm of x, which is exact for powers of two.
func Log2(x float64) float64 {
	if !(x > 0) || math.IsInf(x, 1) {
		return math.Log2(x)
	}
	fraction, exponent := math.Frexp(x)
	if fraction < math.Sqrt2/2 {
		fraction, exponent = fraction*2, exponent-1
	}
	// ln f = 2(s + s³/3 + s⁵/5 + …), and |s| < 0.172 makes eleven terms enough.
	s := (fraction - 1) / (fraction + 1)
	square := s * s
	series := 0.0
	for _, coefficient := range [...]float64{1. / 21, 1. / 19, 1. / 17, 1. / 15, 1. / 13, 1. / 11, 1. / 9, 1. / 7, 1. / 5, 1. / 3, 1} {
		series = float64(series*square) + coefficient
	}
	return float64(exponent) + float64(s*series*(2/math.Ln2))
}

// Exp2 returns 2 to the power x, which is exact for whole numbers.
func Exp2(x float64) float64 {
	if !(math.Abs(x) < 1100) {
		return math.Exp2(x)
	}
	whole := math.Round(x)
	r := (x - whole) * math.Ln2
	series := 0.0
	for _, coefficient := range [...]float64{
		1. / 6227020800, 1. / 479001600, 1. / 39916800, 1. / 3628800, 1. / 362880, 1. / 40320,
		1. / 5040, 1. / 720, 1. / 120, 1. / 24, 1. / 6, 1. / 2, 1, 1,
	} {
		series = float64(series*r) + coefficient
	}
	if math.Abs(whole) < 1000 { // then this is Ldexp, which is slow
		return float64(series * math.Float64frombits(uint64(1023+int(whole))<<52))
	}
	return math.Ldexp(series, int(whole))
}

// Pow returns x to the power y, for x >= 0.
func Pow(x, y float64) float64 {
	switch y {
	case 0:
		return 1
	case 1:
		return x
	}
	return Exp2(float64(y * Log2(x)))
}

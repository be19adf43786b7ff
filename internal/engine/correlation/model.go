// Package correlation has the request model of Psounis, Zhu, Prabhakar and
// Motwani, "Modeling correlations in web traces and implications for designing
// replacement policies", section 2. A request repeats the one j places before
// it with probability alpha j, and with probability beta is drawn by popularity.
package correlation

import "github.com/cachegrid/cachegrid/internal/engine/portable"

// MaxHistory bounds the history, as a fit takes time in its square.
const MaxHistory = 100_000

// Zipf returns n weights that sum to total, the i-th in proportion to 1/i^exponent.
func Zipf(n int, exponent, total float64) []float64 {
	weights, sum := make([]float64, n), 0.0
	for i := range weights {
		weights[i] = portable.Pow(float64(i+1), -exponent)
		sum += weights[i]
	}
	for i := range weights {
		weights[i] *= total / sum
	}
	return weights
}

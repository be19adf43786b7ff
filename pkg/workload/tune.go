package workload

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
)

const (
	// maxBands of lags, each twice as wide as the one before, reach 65,535 requests back.
	maxBands = 16
	// A trial is long enough to measure the longest gaps.
	maxTrialLength = 1 << 20
	trials         = 12
	// maxRepeats leaves some requests to be drawn by popularity.
	maxRepeats = 0.98
	// minRoom limits a step where nearly all the requests that can have a short gap already do.
	minRoom = 0.2
)

// gapMeter counts gaps by band: band k is from 2^k to 2^(k+1)-1 requests.
type gapMeter struct {
	latest   []int64 // by object
	bands    []int64
	requests int64
}

// newGapMeter measures gaps up to a quarter of the original's length. Repeats
// from farther back could not be told from popularity.
func newGapMeter(objects int, originalRequests int64) *gapMeter {
	bands := min(bits.Len64(uint64(originalRequests/8)), maxBands)
	return &gapMeter{latest: flat.Make[int64](objects), bands: make([]int64, bands)}
}

func (m *gapMeter) add(object uint32) {
	m.requests++
	if latest := m.latest[object]; latest > 0 {
		if k := bits.Len64(uint64(m.requests-latest)) - 1; k < len(m.bands) {
			m.bands[k]++
		}
	}
	m.latest[object] = m.requests
}

// within returns, by band, the share of requests whose gap is in it or shorter.
// Those too early to have such a gap do not count, so that lengths can differ.
func (m *gapMeter) within() []float64 {
	shares, sum := make([]float64, len(m.bands)), 0.0
	for k, count := range m.bands {
		sum += float64(count) / float64(m.requests-3<<k/2)
		shares[k] = sum
	}
	return shares
}

// tune sets the alphas so that s has the original's gaps, which are what decide
// LRU's hits. It draws a trial, moves the alphas by the error, and does so again.
// The paper's fit is no use here: it weighs each object by the square of its
// popularity, so it describes those that every cache holds anyway.
func (s *synthetic) tune(ctx context.Context, counts []int64, original *gapMeter) error {
	want, oneTimer := original.within(), uint32(s.documents)
	repeatable := 1 - float64(counts[oneTimer])/float64(original.requests)
	repeats := make([]float64, len(want)) // by band: the sum of the alphas up to its end
	for range trials {
		beta := s.setRepeats(counts, repeats)
		c, trial := newChain(s), newGapMeter(s.documents, original.requests)
		for i := range min(original.requests, maxTrialLength) {
			if i%batchLength == 0 && ctx.Err() != nil {
				return ctx.Err()
			}
			if drawn := c.next(); drawn != oneTimer {
				trial.add(drawn)
			} else {
				trial.requests++
			}
		}
		for k, got := range trial.within() {
			// A repeat shortens a gap only in place of a request that had a longer one.
			repeats[k] += (want[k] - got) * beta / max(repeatable-got, minRoom)
		}
		makeRising(repeats)
	}
	s.setRepeats(counts, repeats)
	return nil
}

// makeRising turns values into probabilities that never fall. Short lags
// prevail, as long ones move the gaps little and their errors are mostly noise.
func makeRising(values []float64) {
	var floor float64
	for k, value := range values {
		floor = min(max(value, floor), maxRepeats)
		values[k] = floor
	}
}

// setRepeats spreads each band's share evenly over its lags, and returns beta.
// An object's cards are beta times its requests, as repeats bring the rest.
func (s *synthetic) setRepeats(counts []int64, repeats []float64) float64 {
	var alphas []float64
	var sum float64
	for k, next := range repeats {
		alphas, sum = append(alphas, slices.Repeat([]float64{(next - sum) / float64(int(1)<<k)}, 1<<k)...), next
	}
	beta := 1 - sum
	s.lags = newLagSampler(beta, alphas)

	cards, owed := make([]int64, len(counts)), 0.0
	for i, count := range counts {
		owed += float64(beta * float64(count))
		whole := math.Floor(owed)
		cards[i], owed = max(int64(whole), min(count, 1)), owed-whole
	}
	s.newPopularity = func() popularity { return newDeck(cards) }
	return beta
}

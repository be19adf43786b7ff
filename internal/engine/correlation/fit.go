package correlation

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cachegrid/cachegrid/internal/engine/derived"
	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

const (
	// SearchedHistory is where the search for a history starts: twice what the paper found.
	SearchedHistory = 10_000
	// fallbackHistory is the one that the paper fixes for its real logs.
	fallbackHistory = 1000
)

// Counts are the requests for each object.
type Counts []int64

// Bytes implements derived.Value.
func (c Counts) Bytes() int64 { return 8 * int64(len(c)) }

// Count returns t's counts, which the caller must not change.
func Count(ctx context.Context, t trace.Trace) (Counts, error) {
	return derived.Get(ctx, t, "correlation counts", func() (Counts, error) {
		counts := flat.Make[int64](t.Info().Objects)
		err := t.Scan(ctx, 0, func(batch *trace.Batch) error {
			flat.Prefetch(counts, batch.Objects)
			for _, object := range batch.Objects {
				counts[object]++
			}
			return nil
		})
		return counts, err
	})
}

// Repeats is the part of the model that is not popularity.
type Repeats struct {
	// Alphas[j-1] is the probability of repeating the request j places back.
	Alphas []float64
	Beta   float64
}

// Bytes implements derived.Value.
func (r Repeats) Bytes() int64 { return 8 * int64(len(r.Alphas)) }

// LongestHistory is the most that a trace of so many requests can be fitted with.
func LongestHistory(requests int64) int { return int(min(requests/2, MaxHistory)) }

// Fit follows section 2.1 of the paper. A history of 0 is searched for, and
// one past LongestHistory is cut. The caller must not change the result.
func Fit(ctx context.Context, t trace.Trace, counts Counts, history int) (Repeats, error) {
	return derived.Get(ctx, t, fmt.Sprint("correlation repeats ", history), func() (Repeats, error) {
		info, search := t.Info(), history == 0
		if search {
			history = SearchedHistory
		}
		history = min(history, LongestHistory(info.Requests))
		m := newMatcher(info.Objects, history)
		if err := m.scan(ctx, t); err != nil {
			return Repeats{}, err
		}
		excess := excessMatches(m.matches, counts, info.Requests)
		if search {
			return searchHistory(ctx, excess, info.Requests)
		}
		return solve(ctx, excess)
	})
}

// solve fits the whole history that excess covers.
func solve(ctx context.Context, excess []float64) (Repeats, error) {
	alphas := make([]float64, len(excess)-1)
	err := solveEachOrder(ctx, excess, func(solution []float64) { copy(alphas, solution) })
	return repeatsOf(alphas), err
}

// excessMatches returns, by lag, how much more often requests match than they
// would in a shuffled trace. That chance is computed, which spares the shuffle.
func excessMatches(matches []int64, counts Counts, requests int64) []float64 {
	var pairs float64
	for _, count := range counts {
		pairs += float64(float64(count) * float64(count-1))
	}
	chance := pairs / max(float64(requests)*float64(requests-1), 1)
	excess := make([]float64, len(matches))
	excess[0] = 1 - chance
	for lag := 1; lag < len(excess); lag++ {
		excess[lag] = float64(matches[lag])/float64(requests-int64(lag)) - chance
	}
	return excess
}

// searchHistory returns the longest fit whose alphas are all positive, up to
// the number of lags that match more often than by chance.
//
// Where clients seldom ask twice in a row the first alpha is negative, and no
// such fit exists. It then takes fallbackHistory, if that finds repeats beyond
// three standard errors.
func searchHistory(ctx context.Context, excess []float64, requests int64) (Repeats, error) {
	overestimate := 0
	for _, e := range excess[1:] {
		if e > 0 {
			overestimate++
		}
	}
	var alphas, fallback []float64
	err := solveEachOrder(ctx, excess[:overestimate+1], func(solution []float64) {
		if !slices.ContainsFunc(solution, func(alpha float64) bool { return alpha <= 0 }) {
			alphas = append(alphas[:0], solution...)
		}
		if len(solution) <= fallbackHistory {
			fallback = append(fallback[:0], solution...)
		}
	})
	if len(alphas) == 0 && len(fallback) > 0 {
		standardError := math.Sqrt(float64(len(fallback)) * (1 - excess[0]) / (excess[0] * float64(requests)))
		if repeats := repeatsOf(fallback); 1-repeats.Beta > 3*standardError {
			return repeats, err
		}
	}
	return repeatsOf(alphas), err
}

// solveEachOrder solves the Toeplitz system of equation 5 for a history of 1,
// 2 and so on, by the Levinson-Durbin recursion. It ends early where the
// system turns singular, as it does on a trace that is one exact cycle.
func solveEachOrder(ctx context.Context, excess []float64, visit func(alphas []float64)) error {
	const singular = 1e-9
	alphas, unexplained := make([]float64, 0, len(excess)), excess[0]
	for order := 1; order < len(excess) && unexplained > singular; order++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		residue := excess[order]
		for j, alpha := range alphas {
			residue -= float64(alpha * excess[order-1-j])
		}
		last := max(-1, min(residue/unexplained, 1))
		for i, j := 0, len(alphas)-1; i <= j; i, j = i+1, j-1 {
			alphas[i], alphas[j] = alphas[i]-float64(last*alphas[j]), alphas[j]-float64(last*alphas[i])
		}
		alphas = append(alphas, last)
		unexplained *= 1 - float64(last*last)
		visit(alphas)
	}
	return nil
}

// repeatsOf makes probabilities of a solution. Negative alphas become 0, and
// the others shrink to keep the sum: cutting alone would count noise as repeats.
func repeatsOf(alphas []float64) Repeats {
	var sum, positive float64
	for _, alpha := range alphas {
		sum, positive = sum+alpha, positive+max(alpha, 0)
	}
	sum = max(0, min(sum, 1))
	for i, alpha := range alphas {
		if alphas[i] = 0; alpha > 0 {
			alphas[i] = alpha * (sum / positive)
		}
	}
	return Repeats{Alphas: alphas, Beta: 1 - sum}
}

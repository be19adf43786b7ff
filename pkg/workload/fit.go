package workload

import (
	"context"
	"fmt"
	"slices"

	"github.com/cachegrid/cachegrid/internal/engine/correlation"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// Model is the paper's model of a trace.
type Model struct {
	// Popularity is each object's share of the requests, the largest first.
	Popularity []float64
	// Alphas[j-1] is the probability that a request repeats the one j places back.
	Alphas []float64
	// Beta is the probability that it is drawn by popularity: 1 less the alphas.
	Beta float64
}

// History returns how many requests back a repeat can reach.
func (m Model) History() int { return len(m.Alphas) }

// Fit infers the model of t's requests, without its writes and deletes. With a history
// of 0 it finds one, of at most 10,000. A history that t cannot have gives a *trace.OptionError.
func Fit(ctx context.Context, t trace.Trace, history int) (Model, error) {
	requests := t.Info().Requests
	if err := checkHistory(history, requests); err != nil {
		return Model{}, err
	}
	counts, err := correlation.Count(ctx, t)
	if err != nil {
		return Model{}, err
	}
	repeats, err := correlation.Fit(ctx, t, counts, history)
	if err != nil {
		return Model{}, err
	}
	model := Model{Alphas: slices.Clone(repeats.Alphas), Beta: repeats.Beta}
	counts = ranked(counts)
	model.Popularity = make([]float64, len(counts))
	for rank, count := range counts {
		model.Popularity[rank] = float64(count) / float64(requests)
	}
	return model, nil
}

func checkHistory(history int, requests int64) error {
	err := checkRange("history", history, 0, correlation.MaxHistory)
	if err == nil && history > correlation.LongestHistory(requests) {
		return &trace.OptionError{Option: "history", Reason: fmt.Sprintf("%d is more than half of the trace's %d requests", history, requests)}
	}
	return err
}

// ranked returns the counts that are not 0, the largest first.
func ranked(counts []int64) []int64 {
	sorted := slices.DeleteFunc(slices.Clone(counts), func(count int64) bool { return count == 0 })
	slices.Sort(sorted)
	slices.Reverse(sorted)
	return sorted
}

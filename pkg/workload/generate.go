// Package workload describes traces and makes new ones.
//
// Its model is that of Psounis, Zhu, Prabhakar and Motwani, "Modeling
// correlations in web traces and implications for designing replacement
// policies". Memory follows the number of objects, not of requests.
package workload

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/cachegrid/cachegrid/internal/engine/correlation"
	"github.com/cachegrid/cachegrid/internal/engine/portable"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

const (
	// maxRequests keeps a trace's bytes and times within 64 bits.
	maxRequests = 100_000_000_000
	// maxObjects take about 6 GB while they are generated.
	maxObjects = 100_000_000
	// maxExponent already gives the first rank 99.9% of the weight.
	maxExponent = 10

	// Sizes are log-normal, with a mean of about three times the median.
	medianSize = 4096
	sizeSpread = 2 // standard deviation, in doublings
	maxSize    = 64 << 20

	requestInterval = 10_000 // microseconds
)

// Parameters define a generated trace. Start from DefaultParameters.
type Parameters struct {
	Requests int64
	// Objects is the size of the catalogue. A short trace may not request them all.
	Objects int
	// Zipf is the exponent of popularity: object i is drawn in proportion to 1/i^Zipf.
	Zipf float64
	// History is how many requests back a repeat can reach.
	History int
	// AlphaZipf is the exponent of repeats: one of the request j places back
	// happens in proportion to 1/j^AlphaZipf.
	AlphaZipf float64
	// Beta is the share of requests that are drawn by popularity. The rest are repeats.
	Beta float64
	// Drift is the probability, at each request, that two random objects swap
	// their popularity. An object keeps its own for about Objects/(2·Drift) requests.
	Drift float64
	// EqualSizes makes every size 1, so that capacities count objects. Otherwise
	// each object has one log-normal size. The order of requests is the same.
	EqualSizes bool
	Seed       uint64
}

// DefaultParameters returns the paper's middle workload, at a million requests.
func DefaultParameters() Parameters {
	return Parameters{Requests: 1_000_000, Objects: 10_000, Zipf: 0.5, History: 100, AlphaZipf: 0.5, Beta: 0.75, Seed: 1}
}

// Check returns a *trace.OptionError for the first parameter that is not valid.
func (p Parameters) Check() error {
	err := cmp.Or(
		checkRange("requests", p.Requests, 1, maxRequests),
		checkRange("objects", p.Objects, 1, maxObjects),
		checkRange("zipf", p.Zipf, 0, maxExponent),
		checkRange("history", p.History, 0, correlation.MaxHistory),
		checkRange("alpha_zipf", p.AlphaZipf, 0, maxExponent),
		checkRange("beta", p.Beta, 0, 1),
		checkRange("drift", p.Drift, 0, 1),
	)
	switch {
	case err != nil:
		return err
	case p.Beta == 0:
		return &trace.OptionError{Option: "beta", Reason: "0 would make every request a repeat; it must be above 0"}
	case p.History == 0 && p.Beta < 1:
		return &trace.OptionError{Option: "history", Reason: fmt.Sprintf("0 allows no repeats, but beta %g asks for some; give a history, or beta 1", p.Beta)}
	}
	return nil
}

func checkRange[T int | int64 | float64](option string, value, low, high T) error {
	if value >= low && value <= high {
		return nil
	}
	return &trace.OptionError{Option: option, Reason: fmt.Sprintf("%v is not from %v to %v", value, low, high)}
}

// Generate returns the trace that p defines, the same to the bit on any machine.
// It holds no requests: they are drawn once to fill in Info, and again at each
// Scan. Ids are in order of first request, requests are 10 ms apart, and delays
// come from the default delay model.
func Generate(ctx context.Context, p Parameters) (trace.Trace, error) {
	if err := p.Check(); err != nil {
		return nil, err
	}
	random, delays := rand.New(rand.NewPCG(p.Seed, sizeStream)), trace.DefaultOptions().DelayModel
	documents := make([]document, p.Objects)
	for i := range documents {
		if i%batchLength == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		size := int64(1)
		if !p.EqualSizes {
			size = int64(min(max(medianSize*portable.Exp2(float64(sizeSpread*normal(random))), 1), maxSize))
		}
		documents[i] = document{size: size, delay: delays.Delay(size), modelled: true}
	}
	zipf := newSampler(correlation.Zipf(p.Objects, p.Zipf, 1))
	s := &synthetic{
		info:          trace.Info{Requests: p.Requests, HasSizes: !p.EqualSizes, HasTimes: true},
		documents:     documents,
		newPopularity: func() popularity { return zipf },
		lags:          newLagSampler(p.Beta, correlation.Zipf(p.History, p.AlphaZipf, 1-p.Beta)),
		drift:         p.Drift,
		interval:      requestInterval,
		seed:          p.Seed,
	}
	return s.measured(ctx)
}

package policy

import (
	"context"
	"maps"
	"math"
	"math/bits"
	"slices"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/internal/engine/rules"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

func init() {
	register(definition{
		Description: Description{
			Name: "pfoo-l",
			Kind: Bound,
			Idea: "An upper bound for objects of any size. Keeping an object from one use to the next costs its size × the requests between them, " +
				"and the cache has capacity × requests to spend. It buys the cheapest intervals for HR, the shortest for BHR, and those with the most delay per cost for DSR.",
			Source:         `Berger, Beckmann and Harchol-Balter, "Practical Bounds on Optimal Caching with Variable Object Sizes".`,
			CheckedAgainst: "A plain model; the true optimum of tiny traces.",
			Cost:           "O(1), after two passes over the trace",
			Notes: "Only the totals are bounds: a policy may pass it in a window, and its entropy of misses is that of the HR choice. No one cache need reach all three figures, or any. " +
				"The interval on which the budget runs out counts whole. Ours are the DSR bound, that an object larger than the cache never hits, " +
				"and that a warm-up counts in neither costs nor budget. Writes cost nothing, and it is refused where copies expire. " + useGapsMemory,
		},
		memory:       memory{perObject: 16, perRequest: useGapBytes},
		defaultPlace: 12,
		checkTrace:   checkUseGapsFit,
		looksAhead:   true,
		buildBound:   newPFOO,
	})
}

// byteRequests is a size times a number of requests, which can pass 64 bits.
type byteRequests struct{ high, low uint64 }

func byteRequestsOf(bytes, requests int64) byteRequests {
	high, low := bits.Mul64(uint64(bytes), uint64(requests))
	return byteRequests{high, low}
}

func (a byteRequests) plus(b byteRequests) byteRequests {
	low, carry := bits.Add64(a.low, b.low, 0)
	return byteRequests{a.high + b.high + carry, low}
}

func (a byteRequests) less(b byteRequests) bool {
	return a.high < b.high || a.high == b.high && a.low < b.low
}

// pfooMetrics are HR, BHR and DSR, in that order.
const pfooMetrics = 3

// pfooInterval is the stay in the cache that would make a request a hit.
type pfooInterval struct {
	cost byteRequests
	// prices are the cost per unit of each metric, as the bits of a float, which rise with it.
	prices [pfooMetrics]uint64
}

// pfooCutoff chooses the intervals of one metric: all below a price, and those
// at it, in order of time, until the budget is spent.
type pfooCutoff struct {
	price uint64
	spent byteRequests
}

type pfoo struct {
	gaps     useGaps
	rules    rules.Rules
	capacity int64
	warmup   int64 // rows
	budget   byteRequests
	cutoffs  [pfooMetrics]pfooCutoff
	position int64
	hits     [pfooMetrics][]bool
}

// newPFOO finds the cutoffs without sorting the intervals. One pass sums their
// costs by coarse bands of price, and a second looks into the band in which the budget runs out.
func newPFOO(ctx context.Context, config Config, r rules.Rules) (Cache, error) {
	gaps, err := useGapsOf(ctx, config.Trace, toPreviousUse)
	if err != nil {
		return nil, err
	}
	warmup, err := rowsUpTo(ctx, config.Trace, config.Warmup)
	if err != nil {
		return nil, err
	}
	p := &pfoo{
		gaps: gaps, rules: r, capacity: config.Capacity, warmup: warmup,
		budget: byteRequestsOf(config.Capacity, max(int64(len(gaps))-warmup, 0)),
	}
	bands, err := p.findBands(ctx, config.Trace)
	if err != nil {
		return nil, err
	}
	return p, p.findPrices(ctx, config.Trace, bands)
}

// rowsUpTo returns the number of rows up to the end of so many requests.
func rowsUpTo(ctx context.Context, t trace.Trace, requests int64) (rows int64, err error) {
	if info := t.Info(); requests == 0 || info.Rows() == info.Requests {
		return requests, nil
	}
	err = t.Scan(ctx, trace.Operations, func(batch *trace.Batch) error {
		for i := 0; i < batch.Len() && requests > 0; i++ {
			rows, requests = rows+1, requests-flat.OneIf(batch.Operation(i).IsRequest())
		}
		return nil
	})
	return rows, err
}

// A band is a sixteenth of a power of two: a price's exponent and four more bits.
const (
	pfooBandShift = 48
	pfooBands     = 1 << (63 - pfooBandShift)
)

// findBands returns pfooBands for a metric whose intervals all fit the budget.
func (p *pfoo) findBands(ctx context.Context, t trace.Trace) (bands [pfooMetrics]uint64, err error) {
	costs := make([][pfooMetrics]byteRequests, pfooBands)
	err = p.scan(ctx, t, func(interval *pfooInterval) {
		for metric, price := range &interval.prices {
			sum := &costs[price>>pfooBandShift][metric]
			*sum = sum.plus(interval.cost)
		}
	})
	for metric := range bands {
		for bands[metric] < pfooBands && p.buyAll(metric, costs[bands[metric]][metric]) {
			bands[metric]++
		}
	}
	return bands, err
}

func (p *pfoo) findPrices(ctx context.Context, t trace.Trace, bands [pfooMetrics]uint64) error {
	costs := [pfooMetrics]map[uint64]byteRequests{{}, {}, {}}
	err := p.scan(ctx, t, func(interval *pfooInterval) {
		for metric, price := range &interval.prices {
			if price>>pfooBandShift == bands[metric] {
				costs[metric][price] = costs[metric][price].plus(interval.cost)
			}
		}
	})
	for metric, byPrice := range costs {
		p.cutoffs[metric].price = math.MaxUint64
		for _, price := range slices.Sorted(maps.Keys(byPrice)) {
			if !p.buyAll(metric, byPrice[price]) {
				p.cutoffs[metric].price = price
				break
			}
		}
	}
	return err
}

// buyAll spends cost, unless that would pass the budget.
func (p *pfoo) buyAll(metric int, cost byteRequests) bool {
	spent := p.cutoffs[metric].spent.plus(cost)
	if p.budget.less(spent) {
		return false
	}
	p.cutoffs[metric].spent = spent
	return true
}

func (p *pfoo) scan(ctx context.Context, t trace.Trace, visit func(*pfooInterval)) error {
	var position int64
	var interval pfooInterval
	return t.Scan(ctx, p.Columns(), func(batch *trace.Batch) error {
		for i := range batch.Len() {
			if p.intervalTo(position+int64(i), batch, i, &interval) {
				visit(&interval)
			}
		}
		position += int64(batch.Len())
		return nil
	})
}

// intervalTo sets the interval that ends at a request, if that could be a measured hit.
func (p *pfoo) intervalTo(position int64, batch *trace.Batch, i int, interval *pfooInterval) bool {
	length, size := min(int64(p.gaps[position]), position+1-p.warmup), p.rules.Space(batch.Sizes[i])
	if length <= 0 || size > p.capacity {
		return false
	}
	cost := float64(size) * float64(length)
	interval.cost = byteRequestsOf(size, length)
	interval.prices[0] = math.Float64bits(cost)
	interval.prices[1] = math.Float64bits(float64(length) * (float64(size) / float64(batch.BytesServed()[i])))
	interval.prices[2] = math.Float64bits(cost / float64(batch.Delays[i]))
	return true
}

func (p *pfoo) Replay(batch *trace.Batch, hits []bool) {
	p.hits = [pfooMetrics][]bool{hits[:batch.Len()], flat.Grow(p.hits[1], batch.Len()), flat.Grow(p.hits[2], batch.Len())}
	for _, chosen := range p.hits {
		clear(chosen)
	}
	var interval pfooInterval
	for i := range batch.Len() {
		if !p.intervalTo(p.position+int64(i), batch, i, &interval) {
			continue
		}
		for metric, price := range &interval.prices {
			cutoff := &p.cutoffs[metric]
			p.hits[metric][i] = price < cutoff.price
			if price == cutoff.price && cutoff.spent.less(p.budget) {
				p.hits[metric][i], cutoff.spent = true, cutoff.spent.plus(interval.cost)
			}
		}
	}
	p.position += int64(batch.Len())
}

func (p *pfoo) Columns() trace.Columns { return trace.Operations | trace.Served }

// Rules tells package sim which ceiling the bound belongs under.
func (p *pfoo) Rules() rules.Rules { return p.rules }

func (p *pfoo) BoundHits() (byteHits, delayHits []bool) { return p.hits[1], p.hits[2] }

// Used is 0: a bound stores nothing.
func (p *pfoo) Used() int64 { return 0 }

// Package sliding measures the average entropy of Duarte et al., eq. 4: the
// mean entropy of every run of so many consecutive requests.
package sliding

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/internal/engine/portable"
)

const (
	// maxSpan keeps weight(span) within an int64.
	maxSpan = 10_000_000
	// unit is the fixed-point value of one bit. A float sum would drift, as each
	// term is added and later taken away; integers cancel exactly.
	unit = 1 << 32
)

// CheckSpan reports whether a Meter can have runs of so many requests.
func CheckSpan(span int64) error {
	if span < 2 || span > maxSpan {
		return fmt.Errorf("%d is not from 2 to %d requests", span, maxSpan)
	}
	return nil
}

// Average is a mean of entropies.
type Average struct {
	Bits float64
	// Runs is the number of entropies. If it is 0, there is no mean.
	Runs int64
}

// Meter follows one stream, in constant time a request.
type Meter struct {
	span   int
	counts []uint32 // by object, within the latest run
	run    []uint32 // a ring, once it is full
	oldest int
	// steps[n] is weight(n+1) - weight(n), up to the highest count so far.
	steps []int64
	// spread is weight(span) less the weights of all counts. By the paper's
	// eq. 2 that is a full run's entropy, times span and unit.
	spread        int64
	total, marked sum
}

// sum adds up the spreads of runs, in 128 bits.
type sum struct {
	high, low uint64
	runs      int64
}

// New returns a meter for ids below objects. The span must pass CheckSpan.
func New(objects int, span int64) *Meter {
	return &Meter{span: int(span), counts: flat.Make[uint32](objects), spread: weight(int(span))}
}

// weight returns n·log2(n) in fixed point.
func weight(n int) int64 {
	if n == 0 {
		return 0
	}
	return int64(math.Round(float64(n) * portable.Log2(float64(n)) * unit))
}

// Add takes in the stream's next requests.
func (m *Meter) Add(objects []uint32) {
	flat.Prefetch(m.counts, objects)
	for _, object := range objects {
		if len(m.run) < m.span {
			m.run = append(m.run, object)
		} else {
			leaving := m.run[m.oldest]
			m.counts[leaving]--
			m.spread += m.steps[m.counts[leaving]]
			m.run[m.oldest] = object
			if m.oldest++; m.oldest == m.span {
				m.oldest = 0
			}
		}
		count := int(m.counts[object])
		if count == len(m.steps) {
			m.steps = append(m.steps, weight(count+1)-weight(count))
		}
		m.counts[object]++
		m.spread -= m.steps[count]
		if len(m.run) == m.span {
			low, carry := bits.Add64(m.total.low, uint64(m.spread), 0)
			m.total = sum{m.total.high + carry, low, m.total.runs + 1}
		}
	}
}

// Total returns the average of all runs so far.
func (m *Meter) Total() Average { return m.average(m.total) }

// Lap returns the average of the runs that have ended since the last Lap.
func (m *Meter) Lap() Average {
	low, borrow := bits.Sub64(m.total.low, m.marked.low, 0)
	lap := sum{m.total.high - m.marked.high - borrow, low, m.total.runs - m.marked.runs}
	m.marked = m.total
	return m.average(lap)
}

func (m *Meter) average(s sum) Average {
	if s.runs == 0 {
		return Average{}
	}
	spread, _ := bits.Div64(s.high, s.low, uint64(s.runs))
	return Average{Bits: float64(spread) / unit / float64(m.span), Runs: s.runs}
}

package sim

import (
	"context"
	"fmt"
	"unsafe"

	"github.com/cachegrid/cachegrid/internal/engine/derived"
	"github.com/cachegrid/cachegrid/internal/engine/sliding"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// averageMeter measures a stream's average entropy, or nothing if the span is 0.
type averageMeter struct{ meter *sliding.Meter }

func newAverageMeter(objects int, span int64) averageMeter {
	if span == 0 {
		return averageMeter{}
	}
	return averageMeter{sliding.New(objects, span)}
}

func (m averageMeter) add(objects []uint32) {
	if m.meter != nil {
		m.meter.Add(objects)
	}
}

func (m averageMeter) window() AverageEntropy {
	if m.meter == nil {
		return AverageEntropy{}
	}
	return AverageEntropy(m.meter.Lap())
}

func (m averageMeter) total() AverageEntropy {
	if m.meter == nil {
		return AverageEntropy{}
	}
	return AverageEntropy(m.meter.Total())
}

// inflow is the part of a cache's Metrics that describes its requests.
type inflow struct {
	requested Volume
	entropy   Entropy
	average   AverageEntropy
}

func (f inflow) metrics() Metrics {
	return Metrics{Requested: f.requested, In: f.entropy, AverageIn: f.average}
}

type inflowMeter struct {
	inWindow, inTotal Volume
	entropy           *entropyMeter
	average           averageMeter
}

func newInflowMeter(objects int, span int64) *inflowMeter {
	return &inflowMeter{entropy: newEntropyMeter(objects), average: newAverageMeter(objects, span)}
}

func (m *inflowMeter) add(run *trace.Batch) {
	for i := range run.Len() {
		m.inWindow.add(volumeOf(run, i))
	}
	m.entropy.add(run.Objects)
	m.average.add(run.Objects)
}

func (m *inflowMeter) closeWindow() inflow {
	closed := inflow{m.inWindow, m.entropy.closeWindow(), m.average.window()}
	m.inTotal.add(m.inWindow)
	m.inWindow = Volume{}
	return closed
}

func (m *inflowMeter) finish() inflow {
	return inflow{m.inTotal, m.entropy.ofAllWindows(), m.average.total()}
}

// leafInflows are what each leaf is asked for. No policy changes that, so the cells of a grid share it.
type leafInflows struct {
	windows [][]inflow // by window, then by leaf
	totals  []inflow
}

func (l *leafInflows) Bytes() int64 {
	return int64(len(l.windows)+1) * int64(len(l.totals)+1) * int64(unsafe.Sizeof(inflow{}))
}

// inflows are those of a single leaf, without averages.
func (p *profile) inflows() *leafInflows {
	of := func(m Metrics) []inflow { return []inflow{{requested: m.Requested, entropy: m.In}} }
	only := &leafInflows{totals: of(p.total.Metrics)}
	for _, window := range p.windows {
		only.windows = append(only.windows, of(window.Metrics))
	}
	return only
}

func leafInflowsOf(ctx context.Context, t trace.Trace, cell Cell, whole *profile, d *dealer) (*leafInflows, error) {
	if d.leaves == 1 && cell.EntropySpan == 0 {
		return whole.inflows(), nil
	}
	key := fmt.Sprintf("leaf inflows %q %d %s %d", cell.Schedule, cell.EntropySpan, d.split, d.leaves)
	return derived.Get(ctx, t, key, func() (*leafInflows, error) {
		meters, dealt := make([]*inflowMeter, d.leaves), make([][]int, d.leaves)
		for leaf := range meters {
			meters[leaf] = newInflowMeter(t.Info().Objects, cell.EntropySpan)
		}
		ofEach := func(take func(*inflowMeter) inflow) []inflow {
			inflows := make([]inflow, len(meters))
			for leaf, meter := range meters {
				inflows[leaf] = take(meter)
			}
			return inflows
		}
		var result leafInflows
		var part trace.Batch
		err := whole.edges.walk(ctx, t, d.columns()|trace.Served,
			func(run *trace.Batch, measured bool) error {
				leaves := d.deal(run)
				if !measured {
					return nil
				}
				for i, leaf := range leaves {
					dealt[leaf] = append(dealt[leaf], i)
				}
				for leaf, meter := range meters {
					part.Select(run, dealt[leaf], trace.Served)
					meter.add(&part)
					dealt[leaf] = dealt[leaf][:0]
				}
				return nil
			},
			func(int) error {
				result.windows = append(result.windows, ofEach((*inflowMeter).closeWindow))
				return nil
			})
		result.totals = ofEach((*inflowMeter).finish)
		return &result, err
	})
}

package sim

import (
	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// meteredCache is a cache and the counts of what it hit and missed.
type meteredCache struct {
	cache         policy.Cache
	hits          []bool
	misses        []uint32
	window, total Volume
	missEntropy   *entropyMeter
}

func newMeteredCache(cache policy.Cache, objects int) *meteredCache {
	return &meteredCache{cache: cache, missEntropy: newEntropyMeter(objects)}
}

func (m *meteredCache) columns() trace.Columns {
	if reader, ok := m.cache.(policy.ColumnReader); ok {
		return reader.Columns()
	}
	return 0
}

// replay serves requests without measuring them.
func (m *meteredCache) replay(run *trace.Batch) {
	m.hits = flat.Grow(m.hits, run.Len())
	m.cache.Replay(run, m.hits)
}

// measure counts the requests that were just replayed.
func (m *meteredCache) measure(run *trace.Batch) {
	m.misses = flat.Grow(m.misses, run.Len())
	misses, missed := m.misses, int64(0)
	for i, hit := range m.hits {
		misses[missed] = run.Objects[i]
		missed += 1 - oneIf(hit)
	}
	m.missEntropy.add(misses[:missed])

	byteHits, delayHits := m.hits, m.hits
	if bounder, ok := m.cache.(policy.Bounder); ok {
		byteHits, delayHits = bounder.BoundHits()
	}
	m.window.add(Volume{
		Requests: int64(run.Len()) - missed,
		Bytes:    sumWhere(run.Sizes, byteHits),
		Delay:    sumWhere(run.Delays, delayHits),
	})
}

// closeWindow fills in the window's figures that depend on the cache.
func (m *meteredCache) closeWindow(window *Window) {
	window.Hit, window.Miss = m.window, m.missEntropy.closeWindow()
	if reporter, ok := m.cache.(policy.Reporter); ok {
		window.State = reporter.Report()
	}
	m.total.add(m.window)
	m.window = Volume{}
}

func sumWhere(values []int64, chosen []bool) int64 {
	var sum int64
	for i, yes := range chosen[:len(values)] {
		sum += values[i] & -oneIf(yes)
	}
	return sum
}

package sim

import "github.com/cachegrid/cachegrid/internal/engine/flat"

// hitMeter counts what one cache hit and missed.
type hitMeter struct {
	window, total Volume
	misses        []uint32
	missEntropy   *entropyMeter
	missAverage   averageMeter
}

func newHitMeter(objects int, span int64) *hitMeter {
	return &hitMeter{missEntropy: newEntropyMeter(objects), missAverage: newAverageMeter(objects, span)}
}

func (m *hitMeter) add(served *nodeCache) {
	run := &served.input
	m.misses = flat.Grow(m.misses, run.Len())
	misses, missed := m.misses, int64(0)
	for i, hit := range served.hits {
		misses[missed] = run.Objects[i]
		missed += 1 - flat.OneIf(hit)
	}
	m.missEntropy.add(misses[:missed])
	m.missAverage.add(misses[:missed])

	byteHits, delayHits := served.hitsByMetric()
	m.window.add(Volume{
		Requests: int64(run.Len()) - missed,
		Bytes:    sumWhere(run.Sizes, byteHits),
		Delay:    sumWhere(run.Delays, delayHits),
	})
}

// closeWindow fills in a window's figures that depend on the cache.
func (m *hitMeter) closeWindow(window *Metrics) {
	window.Hit, window.Miss, window.AverageMiss = m.window, m.missEntropy.closeWindow(), m.missAverage.window()
	m.total.add(m.window)
	m.window = Volume{}
}

// finish does the same for all the windows together.
func (m *hitMeter) finish(total *Metrics) {
	total.Hit, total.Miss, total.AverageMiss = m.total, m.missEntropy.ofAllWindows(), m.missAverage.total()
}

func sumWhere(values []int64, chosen []bool) int64 {
	var sum int64
	for i, yes := range chosen[:len(values)] {
		sum += values[i] & -flat.OneIf(yes)
	}
	return sum
}

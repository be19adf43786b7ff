package sim

import (
	"math/bits"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
)

const (
	// exposures is the number of ranges of misses that are told apart: 0, 1, 2-3, and so on to 32-63.
	exposures = 7
	// An object that goes before this fraction of the cache has turned over was not given a share of it.
	briefTurnover = 30
)

// newcomers watches for what does not scale. A policy such as LFU evicts a new
// object within a few misses, however large the cache. Between two close
// requests a sample has fewer misses than the whole trace, so it may hit where
// the whole trace would not. The misses that a new object has to outlast are its exposure.
type newcomers struct {
	// missedAt holds, by object, the count of misses at its latest request if that missed, or else 0.
	missedAt         []int64
	misses, requests int64
	longest          int              // the highest exposure that is brief
	returned, kept   [exposures]int64 // by exposure in the sample
	// hits are weighted, and by exposure in the sample and then in the whole trace.
	hits [exposures][exposures]float64
}

func newNewcomers(objects int, cachedObjects int64) *newcomers {
	return &newcomers{missedAt: flat.Make[int64](objects), longest: min(exposureOf(cachedObjects/briefTurnover+1), exposures-1)}
}

func exposureOf(misses int64) int { return bits.Len64(uint64(misses)) }

// observe takes in a request that stands for so many measured ones.
func (n *newcomers) observe(object uint32, s stratum, hit bool, weight float64) {
	n.requests++
	missedAt := n.missedAt[object]
	if sampled := exposureOf(n.misses - missedAt); missedAt > 0 && s != (stratum{}) && sampled <= n.longest {
		n.returned[sampled]++
		if hit {
			between := float64(shortestIn(int(s.gap)-1)-1) * ratio(n.misses, n.requests)
			n.kept[sampled]++
			n.hits[sampled][min(exposureOf(int64(between)), n.longest)] += weight
		}
	}
	n.misses += 1 - flat.OneIf(hit)
	n.missedAt[object] = n.misses * (1 - flat.OneIf(hit))
}

// doubtfulHits returns how many hits would be lost if brief exposures do not scale.
func (n *newcomers) doubtfulHits() float64 {
	var doubtful float64
	for sampled := range exposures {
		for whole := sampled + 1; whole < exposures; whole++ {
			if n.kept[sampled] > 0 && n.returned[whole] > 0 {
				lost := max(1-ratio(n.kept[whole], n.returned[whole])/ratio(n.kept[sampled], n.returned[sampled]), 0)
				doubtful += float64(n.hits[sampled][whole] * lost)
			}
		}
	}
	return doubtful
}

package policy

import (
	"math"

	"github.com/cachegrid/cachegrid/internal/engine/container"
	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/internal/engine/quick"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

var (
	gammaFraction  = floatParam("gamma", "How far towards the top a request moves its object. 1 is LRU; small values come near LFU.", 0.1, 1e-6, 1)
	gammaPositions = intParam("positions", "How many places in the list an object can be put at. 0 allows all, which is exact.", 0, 0, 1000)
)

func init() {
	register(definition{
		Description: Description{
			Name:           "gamma-lru",
			Idea:           "LRU in which a request moves its object only a fraction γ of the way to the top, so that popular objects gather there.",
			Source:         psounisSource + ", sections 3.2 and 3.4.",
			CheckedAgainst: "The source's text; a plain model; a second model on real logs; tables 3 and 4 of Psounis et al., to 0.004.",
			Cost:           "O(log n); with positions=N, O(N) whatever the size of the cache",
			Notes: "Positions run from 1 at the bottom to n, the number of objects cached now, whatever their size. " +
				"A new object, which n counts, enters at ⌈γn⌉, and a hit at p moves to p + ⌈γ(n − p)⌉. The default γ is the paper's for real traces. " +
				"The paper does not say where the predefined positions lie. Ours are the top and ⌈(1 − (1 − γ)^j)·n⌉ for j from 1 to N − 1, " +
				"the places that an object reaches by j requests in a row. A new object enters at the lowest, and a hit moves to the second at or above it.",
		},
		memory:       memory{perObject: 2*indexBytes + 1, perHeld: listBytes},
		defaultPlace: 10,
		parameters:   []parameter{gammaFraction, gammaPositions},
		build: online(func(config Config, args arguments) store {
			gamma := gammaFraction.in(args)
			if positions := gammaPositions.in(args); positions > 0 {
				return newGammaSegments(config, gamma, positions)
			}
			return newGammaLRU(config, func(int64) float64 { return gamma })
		}),
		special: specialGammaLRU,
	})
}

func specialGammaLRU(args arguments, _ trace.Info) specialPath {
	if gammaPositions.in(args) > 0 {
		return nil
	}
	gamma := gammaFraction.in(args)
	return func(config Config) quick.Policy {
		return quick.NewGammaLRU(config.Trace.Info().Objects, config.Capacity, func(n int) int { return gammaShare(gamma, n) })
	}
}

// gammaShare is ⌈fraction·n⌉. The margin keeps 0.07·100, which is a little over 7 in binary, at 7.
func gammaShare(fraction float64, n int) int {
	return int(math.Ceil(float64(fraction*float64(n)) - 1e-9))
}

type gammaLRU struct {
	table[struct{}]
	ranking container.Sequence
	gamma   func(size int64) float64
	// These are the slots of the near objects, and of those that were near at the last prefetch.
	near, nearer []slot
}

func newGammaLRU(config Config, gamma func(size int64) float64) *gammaLRU {
	g := &gammaLRU{ranking: container.NewSequence(0), gamma: gamma}
	g.table = newTable[struct{}](config, g)
	g.ranking.Forewarn = func(victims []slot) { flat.Prefetch(g.entries, victims) }
	return g
}

func (g *gammaLRU) Prefetch(next upcoming) {
	g.table.Prefetch(next)
	g.near, g.nearer = g.nearer[:0], g.near
	for _, object := range next.Near {
		g.near = append(g.near, g.slots[object])
	}
	g.ranking.Prefetch(g.near, g.nearer)
}

func (g *gammaLRU) onHit(s slot, r *request) {
	below := g.ranking.Remove(s)
	g.ranking.Insert(s, below+gammaShare(g.gamma(r.size), g.ranking.Len()-below))
}

func (g *gammaLRU) onAdmit(s slot, r *request) {
	g.ranking.Insert(s, gammaShare(g.gamma(r.size), g.ranking.Len()+1)-1)
}

func (g *gammaLRU) onStale(s slot)      { g.ranking.Remove(s) }
func (g *gammaLRU) evict(*request) slot { return g.ranking.PopBottom() }

// gammaSegment is the stretch of the list that ends at one predefined position, its newest end.
type gammaSegment struct {
	container.List
	length int
	reach  float64 // the share of all objects that lie in it or below
}

type gammaPlace struct{ segment uint32 }

// gammaSegments is γ-LRU with predefined positions. These shift with the number
// of objects, but moving a boundary reorders nothing, so it waits until it is needed.
type gammaSegments struct {
	table[gammaPlace]
	links    container.Links
	segments []gammaSegment // from the bottom
	length   int
}

func newGammaSegments(config Config, gamma float64, positions int) *gammaSegments {
	g := &gammaSegments{segments: make([]gammaSegment, positions)}
	above := 1.0
	for i := range g.segments {
		above = float64(above * (1 - gamma))
		g.segments[i].reach = 1 - above
	}
	g.segments[positions-1].reach = 1
	g.table = newTable[gammaPlace](config, g)
	return g
}

func (g *gammaSegments) onAdmit(s slot, _ *request) {
	g.length++
	g.resize(0, gammaShare(g.segments[0].reach, g.length)-1)
	g.put(s, 0, g.segments[0].Newest)
}

func (g *gammaSegments) onHit(s slot, _ *request) {
	// Settle boundaries from the bottom, up to the first segment above s that is not empty.
	target := 0
	for below := 0; ; target++ {
		end := gammaShare(g.segments[target].reach, g.length)
		g.resize(target, end-below)
		if end == g.length || end > below && int(g.entries[s].State.segment) < target {
			break
		}
		below = end
	}
	g.take(s)
	g.put(s, target, g.segments[target].Newest)
}

func (g *gammaSegments) onStale(s slot) {
	g.take(s)
	g.length--
}

func (g *gammaSegments) evict(*request) slot {
	victim := g.lowestFrom(0)
	g.onStale(victim)
	return victim
}

// resize moves a segment's upper boundary until it has the given length.
func (g *gammaSegments) resize(i, length int) {
	segment := &g.segments[i]
	for segment.length > length {
		s := segment.Newest
		g.take(s)
		g.put(s, i+1, none)
	}
	for segment.length < length {
		s := g.lowestFrom(i + 1)
		g.take(s)
		g.put(s, i, segment.Newest)
	}
}

func (g *gammaSegments) lowestFrom(i int) slot {
	for g.segments[i].Empty() {
		i++
	}
	return g.segments[i].Oldest
}

func (g *gammaSegments) take(s slot) {
	segment := &g.segments[g.entries[s].State.segment]
	g.links.Unlink(&segment.List, s)
	segment.length--
}

func (g *gammaSegments) put(s slot, i int, after slot) {
	g.links.Splice(&g.segments[i].List, s, after)
	g.segments[i].length++
	g.entries[s].State.segment = uint32(i)
}

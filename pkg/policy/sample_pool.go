package policy

import (
	"math/bits"
	"math/rand/v2"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
)

// sampleRun is how many neighbours a sample takes at each random place. They
// share cache lines, and victims' places are refilled in no useful order.
const sampleRun = 8

var sampleCount = intParam("samples", "The objects that are compared for each eviction.", 64, 1, 4096)

// samplePool holds the cached objects of a policy that draws its victims at
// random. Unlike a table's, its entries have no holes, so every draw counts.
type samplePool[State any] struct {
	entries        []entry[State]
	places         []uint32 // by object: its index in entries; outdated for one that has left
	capacity, used int64
	random         rand.PCG
	runs           [][]entry[State] // scratch for sample
	touched        int64
}

func newSamplePool[State any](config Config) samplePool[State] {
	return samplePool[State]{
		places:   flat.Make[uint32](config.Trace.Info().Objects),
		capacity: config.Capacity,
		random:   *rand.NewPCG(config.Seed, 0x73616d706c65),
	}
}

func (p *samplePool[State]) Used() int64 { return p.used }

func (p *samplePool[State]) find(object uint32) *entry[State] {
	if i := int(p.places[object]); i < len(p.entries) && p.entries[i].object == object {
		return &p.entries[i]
	}
	return nil
}

// findFresh returns the entry of the requested copy, or nil. It removes a stale one.
func (p *samplePool[State]) findFresh(r *request) *entry[State] {
	e := p.find(r.object)
	if e == nil || e.size == r.size {
		return e
	}
	p.remove(e)
	return nil
}

func (p *samplePool[State]) add(r *request, state State) {
	last := len(p.entries)
	p.entries = flat.Grow(p.entries, last+1)
	p.entries[last] = entry[State]{size: r.size, object: r.object, state: state}
	p.places[r.object] = uint32(last)
	p.used += r.size
}

func (p *samplePool[State]) remove(e *entry[State]) { p.removeAt(p.places[e.object]) }

// removeAt moves the last entry into the place that it frees.
func (p *samplePool[State]) removeAt(place uint32) {
	last := len(p.entries) - 1
	p.used -= p.entries[place].size
	p.places[p.entries[last].object] = place
	p.entries[place] = p.entries[last]
	p.entries = p.entries[:last]
}

func (p *samplePool[State]) drop(object uint32) {
	if e := p.find(object); e != nil {
		p.remove(e)
	}
}

// placeOf turns a random number into the index of an entry.
func (p *samplePool[State]) placeOf(draw uint64) uint32 {
	index, _ := bits.Mul64(draw, uint64(len(p.entries)))
	return uint32(index)
}

// sample returns runs of n entries in all, in which every entry is equally
// likely, or all entries if there are no more. They are valid until the pool changes.
func (p *samplePool[State]) sample(n int) [][]entry[State] {
	runs, all := p.runs[:0], p.entries
	if n >= len(all) {
		runs, n = append(runs, all), 0
	}
	for ; n > 0; n -= sampleRun {
		start := int(p.placeOf(p.random.Uint64()))
		end := start + min(n, sampleRun)
		if end > len(all) {
			runs, end = append(runs, all[:end-len(all)]), len(all)
		}
		runs = append(runs, all[start:end])
	}
	// Warming in a loop of its own keeps the most loads in flight. Two entries fill a cache line.
	var sum int64
	for _, run := range runs {
		for i := 0; i < len(run); i += 2 {
			sum += run[i].size
		}
		sum += run[len(run)-1].size
	}
	p.runs, p.touched = runs, sum
	return runs
}

func (p *samplePool[State]) prefetch(next upcoming) {
	flat.Prefetch(p.places, next.far)
	flat.PrefetchVia(p.entries, flat.Everywhere, p.places, next.near)
}

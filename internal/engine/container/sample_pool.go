package container

import (
	"math/bits"
	"math/rand/v2"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
)

// sampleRun is how many neighbours a sample takes at each random place. They
// share cache lines, and victims' places are refilled in no useful order.
const sampleRun = 8

// SamplePool holds the cached objects of a policy that draws its victims at
// random. Unlike a table's, its entries have no holes, so every draw counts.
type SamplePool[State any] struct {
	Entries  []Entry[State]
	places   []uint32 // by object: its index in entries; outdated for one that has left
	Capacity int64    // for the policy to keep to
	used     int64
	Random   rand.PCG         // the policy may draw from it too
	runs     [][]Entry[State] // scratch for Sample
	touched  int64
}

// NewSamplePool returns an empty pool for ids below objects.
func NewSamplePool[State any](objects int, capacity int64, seed uint64) SamplePool[State] {
	return SamplePool[State]{
		places:   flat.Make[uint32](objects),
		Capacity: capacity,
		Random:   *rand.NewPCG(seed, 0x73616d706c65),
	}
}

// Used is the sum of the sizes.
func (p *SamplePool[State]) Used() int64 { return p.used }

// Find returns the object's entry, or nil.
func (p *SamplePool[State]) Find(object uint32) *Entry[State] {
	if i := int(p.places[object]); i < len(p.Entries) && p.Entries[i].Object == object {
		return &p.Entries[i]
	}
	return nil
}

// FindFresh returns the entry of the requested copy, or nil. It removes a stale one.
func (p *SamplePool[State]) FindFresh(object uint32, size int64) *Entry[State] {
	e := p.Find(object)
	if e == nil || e.Size == size {
		return e
	}
	p.Remove(e)
	return nil
}

// Add stores an object that is not there. Entries may move.
func (p *SamplePool[State]) Add(object uint32, size int64, state State) {
	last := len(p.Entries)
	p.Entries = flat.Grow(p.Entries, last+1)
	p.Entries[last] = Entry[State]{Size: size, Object: object, State: state}
	p.places[object] = uint32(last)
	p.used += size
}

// Remove takes out one of the pool's entries.
func (p *SamplePool[State]) Remove(e *Entry[State]) { p.RemoveAt(p.places[e.Object]) }

// RemoveAt moves the last entry into the place that it frees.
func (p *SamplePool[State]) RemoveAt(place uint32) {
	last := len(p.Entries) - 1
	p.used -= p.Entries[place].Size
	p.places[p.Entries[last].Object] = place
	p.Entries[place] = p.Entries[last]
	p.Entries = p.Entries[:last]
}

// Drop takes out an object, if it is there.
func (p *SamplePool[State]) Drop(object uint32) {
	if e := p.Find(object); e != nil {
		p.Remove(e)
	}
}

// PlaceOf turns a random number into the index of an entry.
func (p *SamplePool[State]) PlaceOf(draw uint64) uint32 {
	index, _ := bits.Mul64(draw, uint64(len(p.Entries)))
	return uint32(index)
}

// Sample returns runs of n entries in all, in which every entry is equally
// likely, or all entries if there are no more. They are valid until the pool changes.
func (p *SamplePool[State]) Sample(n int) [][]Entry[State] {
	runs, all := p.runs[:0], p.Entries
	if n >= len(all) {
		runs, n = append(runs, all), 0
	}
	for ; n > 0; n -= sampleRun {
		start := int(p.PlaceOf(p.Random.Uint64()))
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
			sum += run[i].Size
		}
		sum += run[len(run)-1].Size
	}
	p.runs, p.touched = runs, sum
	return runs
}

// Prefetch loads what Find will read.
func (p *SamplePool[State]) Prefetch(next Upcoming) {
	flat.Prefetch(p.places, next.Far)
	flat.PrefetchVia(p.Entries, flat.Everywhere, p.places, next.Near)
}

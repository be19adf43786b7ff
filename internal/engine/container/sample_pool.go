package container

import (
	"math/bits"
	"math/rand/v2"
	"unsafe"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
)

// sampleRun is how many neighbours a sample takes at each random place. They
// share cache lines, and victims' places are refilled in no useful order.
const sampleRun = 8

const drawsAtOnce = 8

// SamplePool holds the cached objects of a policy that draws its victims at
// random. Unlike a table's, its entries have no holes, so every draw counts.
type SamplePool[State any] struct {
	Entries  []Entry[State]
	places   []uint32 // by object: its index in entries; outdated for one that has left
	Capacity int64    // for the policy to keep to
	used     int64
	source   rand.PCG
	// Numbers are drawn a round early, so that the entries that they will pick can load meanwhile.
	draws [2 * drawsAtOnce]uint64
	drawn uint
	reach int              // the entries that are read at a drawn place
	runs  [][]Entry[State] // scratch for Sample
}

// PoolSource returns the random numbers of a pool with a seed.
func PoolSource(seed uint64) rand.PCG { return *rand.NewPCG(seed, 0x73616d706c65) }

// NewSamplePool returns an empty pool for ids below objects.
func NewSamplePool[State any](objects int, capacity int64, seed uint64) SamplePool[State] {
	p := SamplePool[State]{places: flat.Make[uint32](objects), Capacity: capacity, source: PoolSource(seed), reach: 1}
	p.drawInto(p.draws[:drawsAtOnce])
	p.drawInto(p.draws[drawsAtOnce:])
	return p
}

// Draw returns the next random number.
func (p *SamplePool[State]) Draw() uint64 {
	at := p.drawn % uint(len(p.draws))
	draw := p.draws[at]
	if p.drawn++; p.drawn%drawsAtOnce == 0 {
		p.drawInto(p.draws[at+1-drawsAtOnce:][:drawsAtOnce])
	}
	return draw
}

// drawInto prefetches a little more than the draws pick now, as the pool's length will change.
func (p *SamplePool[State]) drawInto(draws []uint64) {
	var places [drawsAtOnce * (sampleRun/2 + 1)]uint32
	n := 0
	for i := range draws {
		draws[i] = p.source.Uint64()
		for offset := 0; offset <= p.reach+1 && offset <= sampleRun; offset += 2 { // two entries fill a cache line
			places[n], n = p.PlaceOf(draws[i])+uint32(offset)-1, n+1
		}
	}
	flat.Prefetch(p.Entries, places[:n])
}

// Used is the sum of the sizes.
func (p *SamplePool[State]) Used() int64 { return p.used }

// Len is the number of objects.
func (p *SamplePool[State]) Len() int { return len(p.Entries) }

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
func (p *SamplePool[State]) Remove(e *Entry[State]) {
	// Its address says where it is, and places would be another cache miss.
	p.RemoveAt(uint32((uintptr(unsafe.Pointer(e)) - uintptr(unsafe.Pointer(&p.Entries[0]))) / unsafe.Sizeof(*e))) //nolint:gosec // only addresses are read
}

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
		start := int(p.PlaceOf(p.Draw()))
		end := start + min(n, sampleRun)
		if end > len(all) {
			runs, end = append(runs, all[:end-len(all)]), len(all)
		}
		runs = append(runs, all[start:end])
	}
	p.runs, p.reach = runs, sampleRun
	return runs
}

// Prefetch loads what Find will read.
func (p *SamplePool[State]) Prefetch(next Upcoming) {
	flat.Prefetch(p.places, next.Far)
	flat.PrefetchVia(p.Entries, flat.Everywhere, p.places, next.Near)
}

package sim

import (
	"math"
	"slices"

	"github.com/cachegrid/cachegrid/internal/engine/container"
	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/internal/engine/portable"
)

// entropyMeter measures one stream of requests, per window and in total. A request
// touches one word, and a window's end none: each word says which window it counts.
type entropyMeter struct {
	words []uint32 // by object
	// opened is the word of an object that the open window has not counted, less its total.
	opened        uint32
	window, total tally
	// exceeded[n] is how often a window's count has stepped from n. With it the
	// counts need not be read again.
	// Requests take turns at its rows, so that each need not wait for the last one's sum.
	exceeded [4][windowCarry]int64
	heavy    []int64 // scratch
	// Requests wait by region, and a region's are counted together. On many machines
	// finding a page costs more than reading a word, and this finds each for many words.
	waiting []uint32
	counts  []uint32 // by region: those that wait
}

const (
	regionObjects = 1 << 17
	regionWaiting = 1<<12 + 16 // not a power of two, or all regions would use the same lines of the processor's cache
)

// From its low end a word has the total count, the window's count and the window's
// number. A count that reaches its carry, the bit above it, moves to a tally.
const (
	totalCarry  = 1 << 7
	windowShift = 8
	windowCarry = 1 << 6
	windowStep  = 2 * windowCarry << windowShift

	_ uint32 = maxWindows * windowStep // every window's number fits
)

// tally is a number of requests, and the parts of the counts that outgrew their words.
type tally struct {
	requests int64
	carried  map[uint32]int64
}

func newEntropyMeter(objects int) *entropyMeter {
	regions := objects/regionObjects + 1
	return &entropyMeter{
		words: flat.Make[uint32](objects), window: tally{carried: map[uint32]int64{}}, total: tally{carried: map[uint32]int64{}},
		waiting: flat.Make[uint32](regions * regionWaiting), counts: make([]uint32, regions),
	}
}

func (m *entropyMeter) add(objects []uint32) {
	m.window.requests += int64(len(objects))
	waiting, counts := m.waiting, m.counts
	for _, object := range objects {
		region := object / regionObjects
		n := counts[region]
		if waiting[region*regionWaiting+n], counts[region] = object, n+1; n+1 == regionWaiting {
			m.countRegion(int(region))
		}
	}
}

func (m *entropyMeter) countRegion(region int) {
	objects := m.waiting[region*regionWaiting:][:m.counts[region]]
	m.counts[region] = 0
	flat.Prefetch(m.words, container.Ahead(objects, 0))
	for from := 0; from < len(objects); from += container.Lookahead {
		flat.Prefetch(m.words, container.Ahead(objects, from+container.Lookahead))
		for left := container.Ahead(objects, from); len(left) > 0; {
			left = m.addUntilCarry(left)
		}
	}
}

// addUntilCarry returns the objects that are left. With no call in it, its loop stays in registers.
func (m *entropyMeter) addUntilCarry(objects []uint32) []uint32 {
	words, opened := m.words, m.opened
	for i, object := range objects {
		word := words[object]
		behind := int64(word) - int64(opened|word%totalCarry)
		word -= uint32(behind & (behind >> 63)) // max, for which Go would use a branch here
		m.exceeded[i&3][word>>windowShift%windowCarry]++
		word += 1<<windowShift + 1
		if words[object] = word; word&(windowCarry<<windowShift|totalCarry) != 0 {
			m.carry(object)
			return objects[i+1:]
		}
	}
	return nil
}

func (m *entropyMeter) carry(object uint32) {
	word := &m.words[object]
	if *word&totalCarry != 0 {
		m.total.carried[object] += totalCarry
	}
	if *word>>windowShift&windowCarry != 0 {
		m.window.carried[object] += windowCarry
	}
	*word &^= windowCarry<<windowShift | totalCarry
}

// closeWindow returns the entropy of what was added since the last call.
func (m *entropyMeter) closeWindow() Entropy {
	for region, waiting := range m.counts {
		if waiting > 0 {
			m.countRegion(region)
		}
	}
	var objects histogram
	for i := range m.exceeded {
		for count := 1; count < windowCarry; count++ {
			objects[count] += m.exceeded[i][count-1] - m.exceeded[i][count]
		}
	}
	entropy := m.entropyWith(m.window, &objects, func(word uint32) uint32 { return word >> windowShift % windowCarry })
	m.total.requests += m.window.requests
	clear(m.window.carried)
	clear(m.exceeded[:])
	m.window.requests, m.opened = 0, m.opened+windowStep
	return entropy
}

// ofAllWindows returns the entropy of all the windows, which must be closed.
func (m *entropyMeter) ofAllWindows() Entropy {
	var objects histogram
	for _, word := range m.words {
		objects[word%totalCarry]++
	}
	return m.entropyWith(m.total, &objects, func(word uint32) uint32 { return word % totalCarry })
}

// entropyWith takes a histogram of the counts in the words, and adds what they have carried.
func (m *entropyMeter) entropyWith(t tally, objects *histogram, countIn func(word uint32) uint32) Entropy {
	m.heavy = m.heavy[:0]
	for object, carried := range t.carried {
		rest := countIn(m.words[object])
		objects[rest]--
		if count := carried + int64(rest); count < int64(len(objects)) {
			objects[count]++
		} else {
			m.heavy = append(m.heavy, count)
		}
	}
	return entropyOf(objects, m.heavy, t.requests)
}

// histogram is the number of objects with each small count of requests.
type histogram [math.MaxUint8 + 1]int64

// entropyOf takes the larger counts one by one in heavy, which it sorts.
func entropyOf(light *histogram, heavy []int64, requests int64) Entropy {
	var entropy Entropy
	total := float64(requests)
	include := func(objects, count int64) {
		if objects > 0 {
			share := float64(objects*count) / total
			entropy.Bits += float64(share * portable.Log2(total/float64(count)))
			entropy.Objects += objects
		}
	}
	for count := int64(1); count <= math.MaxUint8; count++ {
		include(light[count], count)
	}
	slices.Sort(heavy) // a float sum depends on its order, and a map has none
	for _, count := range heavy {
		include(1, count)
	}
	return entropy
}

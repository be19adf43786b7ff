package sim

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/internal/engine/portable"
)

// entropyMeter measures one stream of requests, per window and in total. A count
// takes one byte, so that millions stay in the processor's cache; the few objects
// that pass it spill into a map. A request touches only the window's count.
type entropyMeter struct {
	window, total tally
	// exceeded[n] is the number of objects with more than n requests in the
	// window. With it a short window needs no pass over the objects.
	exceeded [math.MaxUint8 + 1]int64
	// recent holds the window's requests while they are so few that visiting
	// them is quicker than a pass over the objects.
	recent []uint32
	heavy  []int64 // scratch
}

// tally is the number of requests for each object: its low and its spill together.
type tally struct {
	low      []uint8 // its length is a multiple of blockBytes
	spill    map[uint32]int64
	requests int64
}

const (
	blockBytes = 32 // four words
	topBits    = 0x8080808080808080
)

func newEntropyMeter(objects int) *entropyMeter {
	const objectsPerCacheLine = 64
	newTally := func() tally {
		return tally{low: flat.Make[uint8]((objects + blockBytes - 1) / blockBytes * blockBytes), spill: map[uint32]int64{}}
	}
	return &entropyMeter{window: newTally(), total: newTally(), recent: make([]uint32, 0, objects/objectsPerCacheLine)}
}

func (m *entropyMeter) add(objects []uint32) {
	low := m.window.low
	flat.Touch(low, objects)
	for _, object := range objects {
		n := low[object]
		if n == math.MaxUint8 {
			m.window.spill[object]++
			continue
		}
		low[object] = n + 1
		m.exceeded[n]++
	}
	if m.window.requests += int64(len(objects)); m.window.requests <= int64(cap(m.recent)) {
		m.recent = append(m.recent, objects...)
	}
}

// closeWindow returns the entropy of what was added since the last call.
func (m *entropyMeter) closeWindow() Entropy {
	var objects histogram
	m.exceeded[math.MaxUint8] = int64(len(m.window.spill))
	for count := 1; count <= math.MaxUint8; count++ {
		objects[count] = m.exceeded[count-1] - m.exceeded[count]
	}
	m.heavy = m.heavy[:0]
	for object, extra := range m.window.spill {
		m.heavy = append(m.heavy, math.MaxUint8+extra)
		m.total.spill[object] += extra
	}
	entropy := entropyOf(&objects, m.heavy, m.window.requests)

	if m.window.requests == int64(len(m.recent)) {
		for _, object := range m.recent {
			m.moveToTotal(object)
		}
	} else {
		m.moveAllToTotal()
	}
	m.total.requests += m.window.requests
	clear(m.window.spill)
	clear(m.exceeded[:])
	m.window.requests, m.recent = 0, m.recent[:0]
	return entropy
}

// moveToTotal leaves the top bit of the total's byte clear.
func (m *entropyMeter) moveToTotal(object uint32) {
	sum := int64(m.total.low[object]) + int64(m.window.low[object])
	if sum > math.MaxInt8 {
		m.total.spill[object] += sum
		sum = 0
	}
	m.total.low[object], m.window.low[object] = uint8(sum), 0
}

// moveAllToTotal adds a block of counts at a time, where no sum can carry.
func (m *entropyMeter) moveAllToTotal() {
	window, total, order := m.window.low, m.total.low, binary.LittleEndian
	for at := 0; at < len(window); at += blockBytes {
		from, to := (*[blockBytes]uint8)(window[at:]), (*[blockBytes]uint8)(total[at:])
		a0, a1, a2, a3 := order.Uint64(from[:]), order.Uint64(from[8:]), order.Uint64(from[16:]), order.Uint64(from[24:])
		b0, b1, b2, b3 := order.Uint64(to[:]), order.Uint64(to[8:]), order.Uint64(to[16:]), order.Uint64(to[24:])
		if (a0|a1|a2|a3|b0|b1|b2|b3)&topBits != 0 {
			for i := range blockBytes {
				m.moveToTotal(uint32(at + i))
			}
			continue
		}
		order.PutUint64(to[:], a0+b0)
		order.PutUint64(to[8:], a1+b1)
		order.PutUint64(to[16:], a2+b2)
		order.PutUint64(to[24:], a3+b3)
		*from = [blockBytes]uint8{}
	}
}

// ofAllWindows returns the entropy of all the windows that were closed.
func (m *entropyMeter) ofAllWindows() Entropy {
	var objects histogram
	for _, count := range m.total.low {
		objects[count]++
	}
	m.heavy = m.heavy[:0]
	for object, extra := range m.total.spill {
		objects[m.total.low[object]]--
		if count := int64(m.total.low[object]) + extra; count <= math.MaxUint8 {
			objects[count]++
		} else {
			m.heavy = append(m.heavy, count)
		}
	}
	return entropyOf(&objects, m.heavy, m.total.requests)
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

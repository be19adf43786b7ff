package policy

import (
	"slices"

	"github.com/cachegrid/cachegrid/internal/engine/container"
)

const (
	memcachedPage         = 1 << 20
	memcachedLargestChunk = memcachedPage / 2
	memcachedMostClasses  = 63
)

type memcachedClass struct {
	perPage, usedChunks int64
	// Chunks are numbered in the order in which their pages came. owners has the item in each, from firstChunk on.
	firstChunk int64
	owners     []slot
	// freed is a stack of free chunks, and may still have those of pages that have left.
	freed []int64
	lists [3]container.List
	bytes [3]int64
	memcachedPressure
}

type memcachedChunk struct {
	number int64
	class  uint8
}

type memcachedSlabs struct {
	chunkSizes []int64
	classes    []memcachedClass
	// Of the pages that were ever allocated, the spare ones belong to no class.
	pages, sparePages, mostPages int64
	// An item that is larger than any chunk is in the last class's lists, and has whole
	// chunks of that and one more for the rest. laterChunks has all but its first.
	laterChunks map[slot][]memcachedChunk
	taken       []memcachedChunk // what allocate returns
}

func newMemcachedSlabs(capacity, smallest int64, factor float64) memcachedSlabs {
	const alignment = 8
	slabs := memcachedSlabs{mostPages: capacity / memcachedPage, laterChunks: map[slot][]memcachedChunk{}}
	for size := memcachedHeader + smallest; len(slabs.chunkSizes) < memcachedMostClasses-1 && float64(size) < memcachedLargestChunk/factor; {
		size = (size + alignment - 1) / alignment * alignment
		slabs.chunkSizes = append(slabs.chunkSizes, size)
		size = int64(float64(size) * factor)
	}
	slabs.chunkSizes = append(slabs.chunkSizes, memcachedLargestChunk)
	slabs.classes = make([]memcachedClass, len(slabs.chunkSizes))
	for i, size := range slabs.chunkSizes {
		slabs.classes[i].perPage = memcachedPage / size
	}
	return slabs
}

func (s *memcachedSlabs) classOf(bytes int64) uint8 {
	class, _ := slices.BinarySearch(s.chunkSizes[:len(s.chunkSizes)-1], bytes)
	return uint8(class)
}

func (c *memcachedClass) chunks() int64 { return int64(len(c.owners)) }

func (c *memcachedClass) addPage() {
	for range c.perPage {
		c.freed, c.owners = append(c.freed, c.firstChunk+c.chunks()), append(c.owners, none)
	}
	c.thisSecond.short = 1
}

// popFreed returns the chunk that was freed last, and forgets any before the first that will do.
func (c *memcachedClass) popFreed(first int64) (number int64, ok bool) {
	for last := len(c.freed) - 1; last >= 0 && !ok; last-- {
		number, c.freed = c.freed[last], c.freed[:last]
		ok = number >= first
	}
	return number, ok
}

func (s *memcachedSlabs) setOwner(chunk memcachedChunk, owner slot) {
	class := &s.classes[chunk.class]
	class.owners[chunk.number-class.firstChunk] = owner
}

func (s *memcachedSlabs) freeChunks(chunks ...memcachedChunk) {
	for _, chunk := range chunks {
		s.setOwner(chunk, none)
		class := &s.classes[chunk.class]
		class.freed, class.usedChunks = append(class.freed, chunk.number), class.usedChunks-1
	}
}

// allocate takes the chunks of an item, evicting if it must. They are valid until the next call.
func (m *memcached) allocate(bytes int64) (chunks []memcachedChunk, ok bool) {
	const chunkHeader = 48
	m.taken = m.taken[:0]
	class := m.classOf(bytes)
	if bytes <= memcachedLargestChunk {
		ok = m.takeChunk(class)
		return m.taken, ok
	}
	for ; bytes > 0; bytes -= memcachedLargestChunk - chunkHeader {
		if bytes+chunkHeader < memcachedLargestChunk && m.takeChunk(m.classOf(bytes+chunkHeader)) {
			break
		}
		if !m.takeChunk(class) {
			m.freeChunks(m.taken...)
			return nil, false
		}
	}
	return m.taken, true
}

func (m *memcached) takeChunk(index uint8) bool {
	class := &m.classes[index]
	if !m.segmented {
		m.reclaim(class, coldItems)
	}
	for class.usedChunks == class.chunks() {
		switch {
		case m.sparePages > 0:
			m.sparePages--
			class.addPage()
		case m.pages < m.mostPages || class.chunks() == 0:
			m.pages++
			class.addPage()
		case !m.evict(class):
			return false
		}
	}
	number, _ := class.popFreed(class.firstChunk)
	class.usedChunks++
	m.taken = append(m.taken, memcachedChunk{number, index})
	return true
}

// takePage frees the page that a class has had longest. Its items move to free chunks while there are any,
// and the rest are lost. They are no fair sample: a popular item is stored early, and never leaves its chunk.
func (m *memcached) takePage(index int) {
	class := &m.classes[index]
	kept := class.firstChunk + class.perPage
	for i, s := range class.owners[:class.perPage] {
		if s != none && !m.rescue(s, memcachedChunk{class.firstChunk + int64(i), uint8(index)}, kept) {
			m.remove(s)
		}
	}
	class.firstChunk, class.owners = kept, class.owners[class.perPage:]
}

// rescue moves a chunk of an item to a free one from kept on, and reports whether it could.
// An item of one chunk is stored anew, and so becomes the newest of its list.
func (m *memcached) rescue(s slot, from memcachedChunk, kept int64) bool {
	item := &m.entries[s].State
	if item.expiresAt < m.seconds {
		return false
	}
	number, ok := m.classes[from.class].popFreed(kept)
	if !ok {
		return false
	}
	chunk, later := &item.memcachedChunk, m.laterChunks[s]
	if len(later) == 0 {
		item.usedAt = m.seconds
		m.move(s, item.list)
	} else if i := slices.Index(later, from); i >= 0 {
		chunk = &later[i]
	}
	m.setOwner(from, none)
	chunk.number = number
	m.setOwner(*chunk, s)
	return true
}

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
	perPage, pages, freeChunks int64
	lists                      [3]container.List
	bytes                      [3]int64
	memcachedPressure
}

// memcachedChunks are those of one item. One that is larger than any chunk is in
// the last class's lists, and has whole chunks of that and one more for the rest.
type memcachedChunks struct {
	whole            uint16
	class, restClass uint8
	hasRest          bool
}

type memcachedSlabs struct {
	chunkSizes []int64
	classes    []memcachedClass
	// Of the pages that were ever allocated, the spare ones belong to no class.
	pages, sparePages, mostPages int64
}

func newMemcachedSlabs(capacity, smallest int64, factor float64) memcachedSlabs {
	const alignment = 8
	slabs := memcachedSlabs{mostPages: capacity / memcachedPage}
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

func (s *memcachedSlabs) freeChunks(chunks memcachedChunks) {
	if s.classes[chunks.class].freeChunks += int64(chunks.whole); chunks.hasRest {
		s.classes[chunks.restClass].freeChunks++
	}
}

func (c *memcachedClass) addPage() {
	c.pages, c.freeChunks, c.thisSecond.short = c.pages+1, c.freeChunks+c.perPage, 1
}

// allocate takes the chunks of an item, evicting if it must.
func (m *memcached) allocate(bytes int64) (chunks memcachedChunks, ok bool) {
	const chunkHeader = 48
	chunks.class = m.classOf(bytes)
	for isLarge := bytes > memcachedLargestChunk; bytes > 0; bytes -= memcachedLargestChunk - chunkHeader {
		if isLarge && bytes+chunkHeader < memcachedLargestChunk {
			chunks.restClass = m.classOf(bytes + chunkHeader)
			if chunks.hasRest = m.takeChunk(chunks.restClass); chunks.hasRest {
				break
			}
		}
		if !m.takeChunk(chunks.class) {
			m.freeChunks(chunks)
			return chunks, false
		}
		if chunks.whole++; !isLarge {
			break
		}
	}
	return chunks, true
}

func (m *memcached) takeChunk(index uint8) bool {
	class := &m.classes[index]
	if !m.segmented {
		m.reclaim(class, coldItems)
	}
	for class.freeChunks == 0 {
		switch {
		case m.sparePages > 0:
			m.sparePages--
			class.addPage()
		case m.pages < m.mostPages || class.pages == 0:
			m.pages++
			class.addPage()
		case !m.evict(class):
			return false
		}
	}
	class.freeChunks--
	return true
}

// takePage frees a page of a class. Its items move to free chunks while there are
// any, and the rest are lost, whatever their age.
func (m *memcached) takePage(index int) {
	class := &m.classes[index]
	for class.freeChunks < class.perPage {
		s := slot(m.random.IntN(len(m.entries)))
		if item := &m.entries[s].State; item.whole > 0 && int(item.class) == index || item.hasRest && int(item.restClass) == index {
			m.remove(s)
		}
	}
	class.pages, class.freeChunks = class.pages-1, class.freeChunks-class.perPage
}

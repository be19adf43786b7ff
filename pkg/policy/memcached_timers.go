package policy

import (
	"math"

	"github.com/cachegrid/cachegrid/internal/engine/container"
)

// memcachedWindow is slab_automove_window: the seconds over which classes are compared.
const memcachedWindow = 30

// memcachedSecond is what a class did in a second, or the sum of several.
type memcachedSecond struct {
	evictions int64
	// short counts the seconds in which it evicted, got a page or failed to store, and evicting those in which it evicted.
	short, evicting int64
	// share is its part of all evictions, in millionths, and age that of its oldest cold item.
	share, age int64
}

func (s *memcachedSecond) add(more memcachedSecond, sign int64) {
	s.short, s.evicting = s.short+sign*more.short, s.evicting+sign*more.evicting
	s.share, s.age = s.share+sign*more.share, s.age+sign*more.age
}

type memcachedPressure struct {
	thisSecond, sum memcachedSecond
	window          [memcachedWindow]memcachedSecond
}

// memcachedTimers count whole seconds.
type memcachedTimers struct {
	seconds            int64
	movesPages, crawls bool
	comparisons        int64
	expiries           container.Heap
	crawledAt          int64
	crawlWait          int64
}

// The crawler waits for this pause and a number of steps, up to an hour.
const crawlPause, crawlStep, longestCrawlWait = 5, 60, 3600

// startTimers allows for the first crawl, which finds nothing and so waits a step.
func (m *memcached) startTimers() {
	m.seconds = m.now / second
	m.crawledAt, m.crawlWait = m.seconds, crawlStep
}

// runTimers does the work of each second since the last request. Two idle windows leave nothing more to do.
func (m *memcached) runTimers() {
	now := m.now / second
	for m.seconds = max(m.seconds, now-2*memcachedWindow); m.seconds < now; {
		m.seconds++
		for i := range m.classes {
			if m.classes[i].chunks() > 0 {
				m.balance(&m.classes[i])
			}
		}
		if m.crawls && m.seconds > m.crawledAt+m.crawlWait+crawlPause {
			m.crawl()
		}
		for again := m.movesPages; again; {
			again = m.movePage()
		}
	}
}

// crawl frees the expired items, and steps its wait towards the time in which 1% of those with a TTL expire.
func (m *memcached) crawl() {
	mortal := int64(m.expiries.Len())
	for m.expiries.Len() > 0 {
		s, expiry := m.expiries.Peek()
		if expiry.Key >= float64(m.seconds) {
			break
		}
		m.remove(s)
	}
	if expired := mortal - int64(m.expiries.Len()); expired*(m.crawlWait+crawlStep)/(m.seconds-m.crawledAt) > mortal/100+1 {
		m.crawlWait = max(m.crawlWait-crawlStep, 0)
	} else {
		m.crawlWait = min(m.crawlWait+crawlStep, longestCrawlWait)
	}
	m.crawledAt = m.seconds
}

// movePage compares the classes, and moves at most one page. After it has
// taken back an unused one, it reports that it should look again at once.
func (m *memcached) movePage() (again bool) {
	const (
		fewestSourcePages = 3
		ageRatio          = 0.8 // slab_automove_ratio
	)
	m.closeSecond()
	source, target, oldest, youngest := -1, -1, int64(0), int64(math.MaxInt64)
	for i := range m.classes {
		class := &m.classes[i]
		if 2*(class.chunks()-class.usedChunks) > 5*class.perPage && class.sum.short == 0 {
			m.takePage(i)
			m.sparePages++
			return true
		}
		age := class.sum.age / memcachedWindow
		if age > oldest && class.chunks() >= fewestSourcePages*class.perPage {
			source, oldest = i, age
		}
		// A class is in need if it evicts in most seconds, or has over a quarter of the evictions.
		if age < youngest && (class.sum.evicting > memcachedWindow/2 || class.sum.share > memcachedWindow*1e6/4) {
			target, youngest = i, age
		}
	}
	if source >= 0 && target >= 0 && m.comparisons > memcachedWindow && float64(youngest) < ageRatio*float64(oldest) &&
		m.classes[target].window[m.comparisons%memcachedWindow].evicting > 0 {
		m.takePage(source)
		m.classes[target].addPage()
	}
	return false
}

// closeSecond puts what each class has just done in its window.
func (m *memcached) closeSecond() {
	var evictions int64
	for i := range m.classes {
		evictions += m.classes[i].thisSecond.evictions
	}
	m.comparisons++
	for i := range m.classes {
		class := &m.classes[i]
		latest, place := class.thisSecond, &class.window[m.comparisons%memcachedWindow]
		if latest.age = m.coldAge(class); latest.evictions > 0 {
			latest.short, latest.evicting, latest.share = 1, 1, latest.evictions*1e6/evictions
		}
		class.sum.add(*place, -1)
		class.sum.add(latest, 1)
		*place, class.thisSecond = latest, memcachedSecond{}
	}
}

package policy_test

import "testing"

type s3Model struct {
	capacity, smallShare, ghostShare int64
	threshold                        int
	storesLarge                      bool
	small, main, ghost               line
}

func (m *s3Model) used() int64 { return m.small.bytes() + m.main.bytes() }

// countHit counts, up to 3, a hit on a fresh copy in one of the lines, if there is one.
func countHit(r req, lines ...*line) bool {
	cutStale(r, lines...)
	for _, l := range lines {
		if i := l.index(r.object); i >= 0 {
			(*l)[i].hits = min((*l)[i].hits+1, 3)
			return true
		}
	}
	return false
}

func (m *s3Model) refuses(r req) bool {
	return r.size > m.capacity || !m.storesLarge && r.size >= m.smallShare && r.size > 1
}

func (m *s3Model) serve(r req) bool {
	if countHit(r, &m.small, &m.main) {
		return true
	}
	if m.refuses(r) {
		return false
	}
	returned := m.ghost.cut(r.object)
	for m.used()+r.size > m.capacity {
		m.evict()
	}
	if returned {
		m.main.addNew(r)
	} else {
		m.small.addNew(r)
	}
	return false
}

func (m *s3Model) evictMain() {
	for m.main[0].hits > 0 {
		m.main[0].hits--
		m.main.add(m.main.shift())
	}
	m.main.shift()
}

func (m *s3Model) evict() {
	if len(m.small) == 0 || m.main.bytes() > m.capacity-m.smallShare {
		m.evictMain()
		return
	}
	for len(m.small) > 0 && m.small[0].hits >= m.threshold {
		m.small[0].hits = 0
		m.main.add(m.small.shift())
	}
	if len(m.small) > 0 {
		m.ghost.add(m.small.shift())
		m.ghost.trim(m.ghostShare)
	}
}

func TestS3FIFO(t *testing.T) {
	agreeAlways(t, "s3-fifo", func(s scenario) model {
		return &s3Model{capacity: s.capacity, smallShare: s.capacity / 10, ghostShare: s.capacity * 9 / 10, threshold: 2}
	})
	agreeAlways(t, "s3-fifo:small=0.29:ghost=2:threshold=1:large=store", func(s scenario) model {
		return &s3Model{capacity: s.capacity, smallShare: s.capacity * 29 / 100, ghostShare: 2 * s.capacity, threshold: 1, storesLarge: true}
	})
}

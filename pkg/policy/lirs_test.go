package policy_test

import "testing"

// lirsModel has the paper's stack S, with pruning, and its queue Q.
type lirsModel struct {
	capacity, lirShare, ghostShare int64
	s, q, lir, nonResident         line
}

func (m *lirsModel) used() int64 { return m.lir.bytes() + m.q.bytes() }

func (m *lirsModel) prune() {
	for len(m.s) > 0 && !m.lir.has(m.s[0].object) {
		m.nonResident.cut(m.s.shift().object)
	}
}

// takeBottom removes the LIR object at the bottom of the stack.
func (m *lirsModel) takeBottom() lineItem {
	bottom := m.s.shift()
	m.lir.cut(bottom.object)
	m.prune()
	return bottom
}

func (m *lirsModel) evict() {
	if len(m.q) == 0 {
		m.takeBottom()
		return
	}
	if victim := m.q.shift(); m.s.has(victim.object) {
		m.nonResident.add(victim)
	}
	for m.nonResident.bytes() > m.ghostShare {
		m.s.cut(m.nonResident.shift().object)
	}
}

func (m *lirsModel) serve(r req) bool {
	cutStale(r, &m.lir, &m.q)
	wasLIR := m.lir.has(r.object)
	hit := wasLIR || m.q.has(r.object)
	if !hit && !m.nonResident.has(r.object) {
		m.s.cut(r.object) // a stale copy leaves no history
		m.prune()
	}
	if r.size > m.capacity {
		return false
	}
	inStack := m.s.cut(r.object)
	m.lir.cut(r.object)
	m.q.cut(r.object)
	m.nonResident.cut(r.object)
	m.prune()
	for m.used()+r.size > m.capacity {
		m.evict()
	}
	if inStack && r.size <= m.lirShare || m.lir.bytes()+r.size <= m.lirShare {
		m.lir.addNew(r)
	} else {
		m.q.addNew(r)
	}
	m.s.addNew(r)
	m.prune()
	for m.lir.bytes() > m.lirShare {
		m.q.add(m.takeBottom())
	}
	return hit
}

func TestLIRS(t *testing.T) {
	agreeAlways(t, "lirs", func(s scenario) model {
		return &lirsModel{capacity: s.capacity, lirShare: s.capacity - max(1, s.capacity/100), ghostShare: 2500 * s.capacity}
	})
	agreeAlways(t, "lirs:hir=0.3:ghost=0.25", func(s scenario) model {
		return &lirsModel{capacity: s.capacity, lirShare: s.capacity - max(1, s.capacity*3/10), ghostShare: s.capacity / 4}
	})
}

// The cache fills with objects that never return, and then meets a loop of five times its size.
func TestLIRSLearnsALongLoop(t *testing.T) {
	s := unitScenario(100, 10_000, func(i int) int { return min(i, 100+i%500) })
	if free, bounded := settledHitRatio(t, "lirs", s), settledHitRatio(t, "lirs:ghost=2", s); free < 0.19 || bounded > 0 {
		t.Errorf("hit ratio %.3f, and %.3f with a tight bound; want about a fifth, and 0", free, bounded)
	}
}

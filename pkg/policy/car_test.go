package policy_test

import "testing"

// carModel takes any hits as the reference bit.
type carModel struct{ arcModel }

func (m *carModel) replace() {
	clock, history := &m.t2, &m.b2
	if len(m.t2) == 0 || float64(m.t1.bytes()) >= max(1, m.p) {
		clock, history = &m.t1, &m.b1
	}
	if head := clock.shift(); head.hits == 0 {
		history.add(head)
	} else {
		m.t2.add(lineItem{object: head.object, size: head.size})
	}
}

func (m *carModel) serve(r req) bool {
	if hit := countHit(r, &m.t1, &m.t2); hit || r.size > m.c {
		return hit
	}
	for m.used()+r.size > m.c {
		m.replace()
	}
	b1, b2, size := float64(m.b1.bytes()), float64(m.b2.bytes()), float64(r.size)
	switch {
	case m.b1.cut(r.object):
		m.p = min(float64(m.c), m.p+float64(size*max(1, b2/b1)))
		m.t2.addNew(r)
	case m.b2.cut(r.object):
		m.p = max(0, m.p-float64(size*max(1, b1/b2)))
		m.t2.addNew(r)
	default:
		m.t1.addNew(r)
		m.b1.trim(m.c - m.t1.bytes())
	}
	m.b2.trim(2*m.c - m.used() - m.b1.bytes())
	return false
}

func TestCAR(t *testing.T) {
	agreeAlways(t, "car", func(s scenario) model { return &carModel{arcModel{c: s.capacity}} })
}

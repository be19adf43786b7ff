package policy_test

import "testing"

type qdLPModel struct{ s3Model }

func (m *qdLPModel) serve(r req) bool {
	if countHit(r, &m.small, &m.main) {
		return true
	}
	if m.refuses(r) {
		return false
	}
	returned := m.ghost.cut(r.object)
	for m.used()+r.size > m.capacity {
		switch {
		case len(m.small) == 0:
			m.evictMain()
		case m.small[0].hits > 0:
			first := m.small.shift()
			m.enterMain(first.object, first.size)
		default:
			m.ghost.add(m.small.shift())
			m.ghost.trim(m.ghostShare)
		}
	}
	if returned {
		m.enterMain(r.object, r.size)
	} else {
		m.small.addNew(r)
	}
	return false
}

func (m *qdLPModel) enterMain(object uint32, size int64) {
	if share := m.capacity - m.smallShare; size <= share {
		for m.main.bytes()+size > share {
			m.evictMain()
		}
		m.main.add(lineItem{object: object, size: size})
	}
}

func TestQDLP(t *testing.T) {
	agreeAlways(t, "qd-lp", func(s scenario) model {
		return &qdLPModel{s3Model{capacity: s.capacity, smallShare: s.capacity / 10, ghostShare: s.capacity * 9 / 10}}
	})
	agreeAlways(t, "qd-lp:small=0.5:ghost=2:large=store", func(s scenario) model {
		return &qdLPModel{s3Model{capacity: s.capacity, smallShare: s.capacity / 2, ghostShare: 2 * s.capacity, storesLarge: true}}
	})
}

package policy_test

import (
	"math"
	"slices"
	"testing"
)

type tinyLFUModel struct {
	windowShare, mainShare, protectedShare int64
	period, counted, most                  int
	window, probation, protected           line
	sketch                                 [][4][32]int
	plain                                  bool
	// The outcomes of this period are kept from when the cache is half full.
	outcomes                  []bool
	climbing                  bool
	fullStep, step, lastRatio float64
}

func newTinyLFUModel(capacity, windowPercent, protectedPercent int64, period int, plain bool) model {
	window := capacity * windowPercent / 100
	return &tinyLFUModel{
		windowShare: window, mainShare: capacity - window, protectedShare: (capacity - window) * protectedPercent / 100,
		period: period, sketch: make([][4][32]int, 1),
		plain: plain, fullStep: float64(capacity) / 16, step: -float64(capacity) / 16, most: 1,
	}
}

func (m *tinyLFUModel) used() int64 {
	return m.window.bytes() + m.probation.bytes() + m.protected.bytes()
}
func (m *tinyLFUModel) objects() int { return len(m.window) + len(m.probation) + len(m.protected) }

// counters must hash as the product does, or their collisions would differ.
func (m *tinyLFUModel) counters(object uint32) (counters [4]*int) {
	hash := uint64(object) + 1
	for _, factor := range []uint64{0x9e3779b97f4a7c15, 0xd6e8feb86659fd93} {
		hash *= factor
		hash ^= hash >> 32
	}
	for row := range counters {
		counters[row] = &m.sketch[hash%uint64(len(m.sketch))][row][hash>>(44+5*row)%32]
	}
	return counters
}

func (m *tinyLFUModel) frequency(object uint32) int {
	c := m.counters(object)
	return min(*c[0], *c[1], *c[2], *c[3])
}

func (m *tinyLFUModel) periodLength() int {
	if m.plain {
		return m.period * max(m.objects(), len(m.sketch))
	}
	return m.period * m.most
}

func (m *tinyLFUModel) count(object uint32) {
	next := min(m.frequency(object)+1, 15)
	for _, counter := range m.counters(object) {
		*counter = max(*counter, next)
	}
	if m.counted++; m.counted < m.periodLength() {
		return
	}
	m.counted /= 2
	for block := range m.sketch {
		for i := range 4 * 32 {
			m.sketch[block][i/32][i%32] /= 2
		}
	}
}

func (m *tinyLFUModel) offer(candidate lineItem) {
	for candidate.size <= m.mainShare {
		switch {
		case m.probation.bytes()+m.protected.bytes()+candidate.size <= m.mainShare:
			m.probation.add(candidate)
			return
		case m.frequency(candidate.object) <= m.frequency(slices.Concat(m.probation, m.protected)[0].object):
			return
		case len(m.probation) > 0:
			m.probation.shift()
		default:
			m.protected.shift()
		}
	}
}

func (m *tinyLFUModel) over() bool { return m.used() > m.windowShare+m.mainShare }

// duel evicts a candidate from its line, or else the oldest object on probation.
func (m *tinyLFUModel) duel(candidate lineItem, from *line) {
	if len(m.probation) > 0 && m.frequency(candidate.object) > m.frequency(m.probation[0].object) {
		m.probation.shift()
	} else {
		from.cut(candidate.object)
	}
}

// settle lets the candidates and then the window's objects each meet one victim, while the cache is over.
func (m *tinyLFUModel) settle(candidates line) {
	for _, candidate := range candidates {
		m.probation.add(candidate)
	}
	for _, candidate := range candidates {
		if m.over() {
			m.duel(candidate, &m.probation)
		}
	}
	for _, candidate := range slices.Clone(m.window) {
		if m.over() {
			m.duel(candidate, &m.window)
		}
	}
	m.probation.trim(m.windowShare + m.mainShare - m.window.bytes() - m.protected.bytes())
	m.protected.trim(m.windowShare + m.mainShare - m.window.bytes())
}

func (m *tinyLFUModel) demote() {
	for m.protected.bytes() > m.protectedShare {
		m.probation.add(m.protected.shift())
	}
}

func (m *tinyLFUModel) protect(r req) {
	if r.size <= m.protectedShare {
		m.protected.addNew(r)
	} else {
		m.probation.addNew(r)
	}
	m.demote()
}

func (m *tinyLFUModel) climb() {
	if !m.climbing {
		m.climbing, m.outcomes = m.used() >= (m.windowShare+m.mainShare)/2, nil
	}
	if len(m.outcomes) < m.periodLength() {
		return
	}
	requests := len(m.outcomes)
	ratio := float64(len(slices.DeleteFunc(m.outcomes, func(hit bool) bool { return !hit }))) / float64(requests)
	if ratio < m.lastRatio {
		m.step = -m.step
	}
	quota := min(int64(math.Abs(m.step)), m.protectedShare)
	sources, to, sign := []*line{&m.probation, &m.protected}, &m.window, int64(1)
	if m.step < 0 {
		quota, sources, to, sign = min(int64(-m.step), m.windowShare-1), []*line{&m.window}, &m.probation, -1
	}
	for _, from := range sources {
		for len(*from) > 0 && (*from)[0].size <= quota {
			size := (*from)[0].size
			to.add(from.shift())
			quota -= size
			m.windowShare, m.mainShare, m.protectedShare = m.windowShare+sign*size, m.mainShare-sign*size, m.protectedShare-sign*size
		}
	}
	m.demote()
	if m.step *= 0.98; math.Abs(ratio-m.lastRatio) >= 0.05 {
		m.step = float64(sign) * m.fullStep
	}
	m.outcomes, m.lastRatio = nil, ratio
}

func (m *tinyLFUModel) serve(r req) bool {
	m.count(r.object)
	wasInMain := m.probation.has(r.object) || m.protected.has(r.object)
	cutStale(r, &m.window, &m.probation, &m.protected)
	m.outcomes = append(m.outcomes, true)
	if m.window.cut(r.object) {
		m.window.addNew(r)
		return true
	}
	if m.probation.cut(r.object) || m.protected.cut(r.object) {
		m.protect(r)
		return true
	}
	m.outcomes[len(m.outcomes)-1] = false
	if !m.plain {
		m.climb()
	}
	if r.size <= m.windowShare+m.mainShare {
		m.store(r, wasInMain)
	}
	return false
}

func (m *tinyLFUModel) store(r req, wasInMain bool) {
	var candidates line
	switch {
	case wasInMain && !m.plain:
		m.protect(r)
	case r.size > m.windowShare:
		candidates.addNew(r)
	default:
		m.window.addNew(r)
	}
	for m.window.bytes() > m.windowShare {
		candidates.add(m.window.shift())
	}
	if m.plain {
		for _, candidate := range candidates {
			m.offer(candidate)
		}
	} else {
		m.settle(candidates)
	}
	if m.most = max(m.most, m.objects()); m.objects() > 8*len(m.sketch) {
		m.sketch = slices.Concat(m.sketch, m.sketch)
	}
}

func TestWTinyLFU(t *testing.T) {
	for variant, plain := range map[string]bool{"authors": false, "plain": true} {
		spec := "w-tinylfu:variant=" + variant
		agreeAlways(t, spec, func(s scenario) model { return newTinyLFUModel(s.capacity, 1, 80, 10, plain) })
		agreeAlways(t, spec+":window=0.3:protected=0.5:period=3", func(s scenario) model { return newTinyLFUModel(s.capacity, 30, 50, 3, plain) })
	}
}

func TestWTinyLFUThatIsAllWindowIsLRU(t *testing.T) {
	sameHits(t, "w-tinylfu:window=1:variant=plain", "lru")
}

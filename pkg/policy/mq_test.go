package policy_test

import "testing"

// mqModel keeps counts in hits.
type mqModel struct {
	capacity, outShare, lifetime int64
	queues                       []line
	out                          line
	entered                      map[uint32]int64
}

func (m *mqModel) used() (sum int64) {
	for _, q := range m.queues {
		sum += q.bytes()
	}
	return sum
}

func (m *mqModel) adjust(now int64) {
	lifetime := m.lifetime
	for _, q := range m.queues {
		if m.lifetime == 0 {
			lifetime += 4 * int64(len(q))
		}
	}
	for k := 1; k < len(m.queues); k++ {
		if q := &m.queues[k]; len(*q) > 0 && m.entered[(*q)[0].object]+lifetime < now {
			m.entered[(*q)[0].object] = now
			m.queues[k-1].add(q.shift())
		}
	}
}

// takeCount cuts an object from a line, and returns its count or 0.
func takeCount(l *line, object uint32) (count int) {
	if i := l.index(object); i >= 0 {
		count = (*l)[i].hits
		l.cut(object)
	}
	return count
}

func (m *mqModel) serve(r req) bool {
	m.adjust(r.now)
	count := 0
	for k := range m.queues {
		cutStale(r, &m.queues[k])
		count += takeCount(&m.queues[k], r.object)
	}
	hit := count > 0
	if r.size > m.capacity {
		return false
	}
	count += takeCount(&m.out, r.object) + 1
	for k := range m.queues {
		for len(m.queues[k]) > 0 && m.used()+r.size > m.capacity {
			m.out.add(m.queues[k].shift())
			m.out.trim(m.outShare)
		}
	}
	k := len(m.queues) - 1
	for count < 1<<k {
		k--
	}
	m.queues[k].add(lineItem{object: r.object, size: r.size, hits: count})
	m.entered[r.object] = r.now
	return hit
}

func TestMQ(t *testing.T) {
	agreeAlways(t, "mq", func(s scenario) model {
		return &mqModel{capacity: s.capacity, outShare: 4 * s.capacity, queues: make([]line, 8), entered: map[uint32]int64{}}
	})
	agreeAlways(t, "mq:queues=3:lifetime=20:ghost=0.5", func(s scenario) model {
		return &mqModel{capacity: s.capacity, outShare: s.capacity / 2, lifetime: 20, queues: make([]line, 3), entered: map[uint32]int64{}}
	})
}

package policy

import "github.com/cachegrid/cachegrid/internal/engine/container"

func init() {
	register(definition{
		Description: Description{
			Name:           "mru",
			Idea:           "Evicts the most recently requested object. It suits a loop that is larger than the cache, and little else.",
			Source:         "A baseline with no single source.",
			CheckedAgainst: "A plain model; a peer (sylab/cacheus), to 0.0002.",
			Cost:           "O(1)",
		},
		memory: listMemory,
		build: online(func(config Config, _ arguments) store {
			m := &mru{}
			m.table = newTable[struct{}](config, m)
			m.prefetchWith(nil, &m.links)
			return m
		}),
	})
}

type mru struct {
	table[struct{}]
	links   container.Links
	recency container.List
}

func (m *mru) onHit(s slot, r *request) {
	m.onStale(s)
	m.onAdmit(s, r)
}

func (m *mru) onAdmit(s slot, _ *request) { m.links.Push(&m.recency, s) }
func (m *mru) onStale(s slot)             { m.links.Unlink(&m.recency, s) }

func (m *mru) evict(*request) slot {
	victim := m.recency.Newest
	m.onStale(victim)
	return victim
}

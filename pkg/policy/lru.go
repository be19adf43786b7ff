package policy

import "github.com/cachegrid/cachegrid/internal/engine/quick"

func init() {
	register(definition{
		Description: Description{
			Name:           "lru",
			Idea:           "Evicts the least recently requested object.",
			Source:         "A baseline with no single source.",
			CheckedAgainst: "A plain model; a second model on real logs; a peer (libCacheSim), to 0.0002; tables 3 and 4 of Psounis et al., to 0.004.",
			Cost:           "O(1)",
		},
		memory:       listMemory,
		defaultPlace: 1,
		build:        online(func(config Config, _ arguments) store { return newLRU(config) }),
		special:      bySize(quick.NewLRU),
	})
}

// lru is a FIFO queue in which a hit arrives anew.
type lru struct{ fifo }

func newLRU(config Config) *lru { return &lru{*newFIFO(config)} }

func (l *lru) lookup(r *request) bool {
	cell := l.Find(r.object)
	if cell == nil {
		return false
	}
	fresh := cell.Size == r.size
	l.Remove(cell)
	if fresh {
		l.Push(r.object, r.size)
	}
	return fresh
}

package policy

import "github.com/cachegrid/cachegrid/internal/engine/flat"

func init() {
	register(definition{
		Description: Description{
			Name:   "random",
			Idea:   "Evicts an object at random.",
			Source: "A baseline with no single source.",
			Cost:   "O(1)",
			Notes:  "Every cached object is equally likely, whatever its size. The figures depend on the seed.",
		},
		build: online(func(config Config, _ arguments) store {
			c := &randomCache{samplePool: newSamplePool[struct{}](config)}
			for i := range c.draws {
				c.draws[i] = c.random.Uint64()
			}
			return c
		}),
	})
}

// randomCache draws its random numbers a few evictions ahead. The pool's length
// changes little meanwhile, so the victim is in or near the line that is prefetched.
type randomCache struct {
	samplePool[struct{}]
	draws     [8]uint64
	evictions uint
}

func (c *randomCache) lookup(r *request) bool { return c.findFresh(r) != nil }

func (c *randomCache) admit(r *request) {
	if r.size > c.capacity {
		return
	}
	for r.size > c.capacity-c.used {
		draw := &c.draws[c.evictions%uint(len(c.draws))]
		c.removeAt(c.placeOf(*draw))
		*draw = c.random.Uint64()
		c.evictions++
		place := c.placeOf(*draw)
		flat.Prefetch(c.entries, []uint32{place - 2, place + 2})
	}
	c.add(r, struct{}{})
}

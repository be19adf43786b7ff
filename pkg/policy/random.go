package policy

import (
	"github.com/cachegrid/cachegrid/internal/engine/container"
	"github.com/cachegrid/cachegrid/internal/engine/flat"
)

func init() {
	register(definition{
		Description: Description{
			Name:           "random",
			Idea:           "Evicts an object at random.",
			Source:         "A baseline with no single source.",
			CheckedAgainst: "The hit ratio that theory gives on a loop.",
			Cost:           "O(1)",
			Notes:          "Every cached object is equally likely, whatever its size. The figures depend on the seed.",
		},
		memory: memory{perObject: listBytes},
		build: online(func(config Config, _ arguments) store {
			c := &randomCache{SamplePool: container.NewSamplePool[struct{}](config.Trace.Info().Objects, config.Capacity, config.Seed)}
			for i := range c.draws {
				c.draws[i] = c.Random.Uint64()
			}
			return c
		}),
	})
}

// randomCache draws its random numbers a few evictions ahead. The pool's length
// changes little meanwhile, so the victim is in or near the line that is prefetched.
type randomCache struct {
	container.SamplePool[struct{}]
	draws     [8]uint64
	evictions uint
}

func (c *randomCache) lookup(r *request) bool { return c.FindFresh(r.object, r.size) != nil }

func (c *randomCache) admit(r *request) {
	if r.size > c.Capacity {
		return
	}
	for r.size > c.Capacity-c.Used() {
		draw := &c.draws[c.evictions%uint(len(c.draws))]
		c.RemoveAt(c.PlaceOf(*draw))
		*draw = c.Random.Uint64()
		c.evictions++
		place := c.PlaceOf(*draw)
		flat.Prefetch(c.Entries, []uint32{place - 2, place + 2})
	}
	c.Add(r.object, r.size, struct{}{})
}

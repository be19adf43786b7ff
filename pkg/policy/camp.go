package policy

import "math"

var campPrecision = intParam("precision", "The leading bits of cost/size that are kept.", 5, 1, 53)

func init() {
	register(definition{
		Description: Description{
			Name: "camp",
			Idea: "Cost-adaptive multi-queue: gd-size with cost/size rounded to a few bits, " +
				"so that a server can keep one LRU queue for each rounded value.",
			Source:         `Ghandeharizadeh, Irani, Lam and Yap, "CAMP: A Cost Adaptive Multi-Queue Eviction Policy for Key-Value Stores".`,
			CheckedAgainst: "A plain model; a peer (Caffeine's simulator), to 0.0002.",
			Cost:           "O(log n)",
			Notes: "Before rounding, cost/size is multiplied by the largest size so far and cut to a whole number. L is the least key left after an eviction. " +
				"One heap stands in for the queues, and gives the same victims.",
		},
		memory:     heapMemory,
		parameters: []parameter{costParam, campPrecision},
		build: online(func(config Config, args arguments) store {
			c := &camp{cost: costIn(args), droppedBits: 53 - campPrecision.in(args)}
			c.greedyDual = newGreedyDual(config, c.roundedRatio)
			c.order = c
			return c
		}),
	})
}

type camp struct {
	*greedyDual
	cost        costModel
	largest     int64
	droppedBits int // of the 53 that a float64 has
}

func (c *camp) lookup(r *request) bool {
	c.largest = max(c.largest, r.size)
	return c.greedyDual.lookup(r)
}

func (c *camp) roundedRatio(r *request, _ float64) float64 {
	ratio := math.Floor(c.cost.of(r) * float64(c.largest) / float64(r.size))
	return math.Float64frombits(math.Float64bits(ratio) >> c.droppedBits << c.droppedBits)
}

func (c *camp) evict(*request) slot {
	victim, _ := c.heap.Pop()
	if c.heap.Len() > 0 {
		_, least := c.heap.Peek()
		c.inflation = least.Key
	}
	return victim
}

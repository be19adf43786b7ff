package policy

import "github.com/cachegrid/cachegrid/internal/engine/portable"

var gdStarBeta = floatParam("beta", "How strongly requests for an object cluster in time. A smaller value ages objects more slowly, and 1 is gd-sf.", 0.5, 0.1, 10)

func init() {
	register(definition{
		Description: Description{
			Name:           "gd-star",
			Idea:           "GreedyDual*: evicts the smallest L + (F·cost/size)^(1/beta), where F counts references since admission and L is the last victim's key.",
			Source:         `Jin and Bestavros, "GreedyDual* Web caching algorithm: exploiting the two sources of temporal locality in Web request streams".`,
			CheckedAgainst: "A plain model.",
			Cost:           "O(log n)",
			Notes: "It rests on the usual outline of the policy. Beta is fixed, not estimated from the trace, and its default is ours. Counts do not outlive eviction. " +
				"Keys have 53 bits, so with a beta near 0.1 the values of large objects can vanish beside L, and those then go in LRU order.",
		},
		memory:     heapMemory,
		parameters: []parameter{gdStarBeta, costParam},
		build: online(func(config Config, args arguments) store {
			cost, exponent := costIn(args), 1/gdStarBeta.in(args)
			return newGreedyDual(config, func(r *request, f float64) float64 {
				value := f * cost.of(r) / float64(r.size)
				if exponent == 2 {
					return value * value
				}
				return portable.Pow(value, exponent)
			})
		}),
	})
}

package policy

func init() {
	register(definition{
		Description: Description{
			Name:           "gd-size",
			Idea:           "GreedyDual-Size: evicts the smallest L + cost/size, where L is the last victim's key.",
			Source:         `Cao and Irani, "Cost-aware WWW proxy caching algorithms".`,
			CheckedAgainst: "A plain model; a second model on real logs.",
			Cost:           "O(log n)",
		},
		memory:     heapMemory,
		parameters: []parameter{costParam},
		build: online(func(config Config, args arguments) store {
			cost := costIn(args)
			return newGreedyDual(config, func(r *request, _ float64) float64 { return cost.of(r) / float64(r.size) })
		}),
	})
}

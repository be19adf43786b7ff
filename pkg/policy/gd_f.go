package policy

import "github.com/cachegrid/cachegrid/internal/engine/quick"

func init() {
	register(definition{
		Description: Description{
			Name:           "gd-f",
			Aliases:        []string{"lfu-da"},
			Idea:           "LFU with dynamic aging: evicts the smallest L + F, where F counts references since admission and L is the last victim's key.",
			Source:         "As defined in " + psounisSource + ".",
			CheckedAgainst: "The source's text; a plain model; a second model on real logs; tables 3 and 4 of Psounis et al., to 0.015.",
			Cost:           "O(log n)",
			Notes:          greedyDualNotes,
		},
		memory: heapMemory,
		build: online(func(config Config, _ arguments) store {
			return newGreedyDual(config, func(_ *request, f float64) float64 { return f })
		}),
		special: byCounting(quick.Aging),
	})
}

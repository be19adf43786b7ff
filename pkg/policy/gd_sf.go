package policy

import (
	"math"

	"github.com/cachegrid/cachegrid/internal/engine/quick"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

func init() {
	register(definition{
		Description: Description{
			Name:           "gd-sf",
			Aliases:        []string{"gdsf"},
			Idea:           "GreedyDual-Size-Frequency: evicts the smallest L + F·cost/size, where F counts references since admission and L is the last victim's key.",
			Source:         "As defined in " + psounisSource + ".",
			CheckedAgainst: "The source's text; a plain model; a second model on real logs; a peer (libCacheSim), to 0.0002.",
			Cost:           "O(log n)",
			Notes:          greedyDualNotes,
		},
		memory:       heapMemory,
		defaultPlace: 8,
		parameters:   []parameter{costParam},
		build: online(func(config Config, args arguments) store {
			cost := costIn(args)
			return newGreedyDual(config, func(r *request, f float64) float64 { return f * cost.of(r) / float64(r.size) })
		}),
		special: func(args arguments, info trace.Info) specialPath {
			if costIn(args) != unitCost || info.Requests > math.MaxUint32 {
				return nil
			}
			return bySize(quick.NewGDSF)(args, info)
		},
	})
}

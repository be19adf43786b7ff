package policy

import "github.com/cachegrid/cachegrid/pkg/trace"

func init() {
	register(definition{
		Description: Description{
			Name:           "gd-sfc",
			Idea:           "GreedyDual-Size-Frequency-Connection: evicts the smallest L + C·F/size, where C is the latency of the origin host, F counts references since admission and L is the last victim's key.",
			Source:         "As defined in " + psounisSource + ".",
			CheckedAgainst: "The source's text; a plain model.",
			Cost:           "O(log n)",
			Notes:          greedyDualNotes + " A key is set at each reference, with the latency as it is then. " + hostEstimateNotes,
		},
		memory: heapMemory,
		build: online(func(config Config, _ arguments) store {
			hosts := make([]hostEstimate, config.Trace.Info().Hosts)
			return &gdSFC{hosts: hosts, greedyDual: newGreedyDual(config, func(r *request, f float64) float64 {
				return hosts[r.host].latency * f / float64(r.size)
			})}
		}),
	})
}

type gdSFC struct {
	*greedyDual
	hosts []hostEstimate
}

func (g *gdSFC) lookup(r *request) bool {
	hit := g.greedyDual.lookup(r)
	if !hit {
		g.hosts[r.host].observe(r)
	}
	return hit
}

func (g *gdSFC) Columns() trace.Columns { return trace.Hosts }

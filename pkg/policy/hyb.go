package policy

import (
	"github.com/cachegrid/cachegrid/internal/engine/container"
	"github.com/cachegrid/cachegrid/internal/engine/portable"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

var (
	hybTransferBytes = intParam("wb", "The bytes whose transfer time is added to the latency.", 8192, 0, 1<<30)
	hybCountExponent = floatParam("wn", "The exponent of F.", 0.9, 0, 10)
)

func init() {
	register(definition{
		Description: Description{
			Name:           "hyb",
			Idea:           "Keeps what is slow to fetch again: evicts the smallest (latency + wb/bandwidth)·F^wn/size, with the latency and bandwidth of the origin host, where F counts references since admission.",
			Source:         `Wooster and Abrams, "Proxy caching that estimates page load delays".`,
			CheckedAgainst: "A plain model.",
			Cost:           "O(log n + log hosts), amortized",
			Notes: "It rests on the usual outline of the policy; its 8 KB is read as 8192 bytes. Every eviction uses the estimates as they are then, for the host that each object came from. " +
				hostEstimateNotes + " A larger fetch that took longer than the latency gives size/(delay − latency) as a sample of bandwidth; until a host has one, wb/bandwidth is 0.",
		},
		memory:     heapMemory,
		parameters: []parameter{hybTransferBytes, hybCountExponent},
		build: online(func(config Config, args arguments) store {
			h := &hyb{
				hosts:         make([]hybHost, config.Trace.Info().Hosts),
				transferBytes: float64(hybTransferBytes.in(args)),
				exponent:      hybCountExponent.in(args),
			}
			h.table = newTable[hybState](config, h)
			return h
		}),
	})
}

type hybState struct {
	count, last int64
	host        uint32
}

type hybHost struct {
	hostEstimate
	root slot
}

// hyb ranks each host's objects by F^wn/size, an order that no estimate
// changes, and then the hosts by their least object. A hit only raises a rank,
// so it is applied when the object is about to be the victim.
type hyb struct {
	table[hybState]
	container.Forest
	hosts                   []hybHost
	byLeast                 container.Heap // of the hosts that have objects
	transferBytes, exponent float64
}

func (h *hyb) Columns() trace.Columns { return trace.Hosts }

func (h *hyb) lookup(r *request) bool {
	if h.table.lookup(r) {
		return true
	}
	h.hosts[r.host].observe(r)
	if root := h.hosts[r.host].root; root != none {
		h.setRoot(r.host, root)
	}
	return false
}

// setRoot ranks a host anew, after a change to its heap or its estimates.
func (h *hyb) setRoot(id uint32, root slot) {
	host := &h.hosts[id]
	if host.root = root; root == none {
		h.byLeast.Remove(id)
		return
	}
	delay := host.latency
	if host.bandwidth > 0 {
		delay += h.transferBytes / host.bandwidth
	}
	h.byLeast.Set(id, delay*h.Forest[root].Key, h.Forest[root].Last)
}

func (h *hyb) onHit(s slot, r *request) {
	state := &h.entries[s].State
	state.count++
	state.last = r.now
}

func (h *hyb) onAdmit(s slot, r *request) {
	h.entries[s].State = hybState{count: 1, last: r.now, host: r.host}
	h.setRoot(r.host, h.Insert(h.hosts[r.host].root, s, container.Rank{Key: 1 / float64(r.size), Last: r.now}))
}

func (h *hyb) evict(*request) slot {
	for {
		id, _ := h.byLeast.Peek()
		s := h.hosts[id].root
		e, rest := &h.entries[s], h.Remove(s, s)
		if e.State.last == h.Forest[s].Last {
			h.setRoot(id, rest)
			return s
		}
		key := portable.Pow(float64(e.State.count), h.exponent) / float64(e.Size)
		h.setRoot(id, h.Insert(rest, s, container.Rank{Key: key, Last: e.State.last}))
	}
}

func (h *hyb) onStale(s slot) {
	id := h.entries[s].State.host
	h.setRoot(id, h.Remove(h.hosts[id].root, s))
}

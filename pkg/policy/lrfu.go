package policy

import (
	"github.com/cachegrid/cachegrid/internal/engine/container"
	"github.com/cachegrid/cachegrid/internal/engine/portable"
)

var lrfuLambda = floatParam("lambda", "A reference loses half its weight in 1/lambda requests. 0 is in-cache LFU, and 1 is LRU.", 0.0001, 0, 1)

func init() {
	register(definition{
		Description: Description{
			Name:           "lrfu",
			Idea:           "Spans LRU and LFU: each reference adds 1 to an object's combined recency and frequency (CRF), which decays by 2^(−lambda) per request. Evicts the smallest CRF.",
			Source:         `Lee, Choi, Kim, Noh, Min, Cho and Kim, "LRFU: a spectrum of policies that subsumes the least recently used and least frequently used policies".`,
			CheckedAgainst: "A plain model.",
			Cost:           "O(log n)",
			Notes:          "An evicted object's CRF is forgotten, and there is no period in which references count as one. The default is ours; the best lambda falls as the cache grows, so sweep it.",
		},
		memory:     heapMemory,
		parameters: []parameter{lrfuLambda},
		unscaled:   func(args arguments) bool { return lrfuLambda.in(args) > 0 && lrfuLambda.in(args) < 1 },
		build: online(func(config Config, args arguments) store {
			l := &lrfu{lambda: lrfuLambda.in(args)}
			l.table = newTable[lrfuState](config, l)
			l.prefetchWith(&l.others, &l.Links)
			return l
		}),
	})
}

type lrfuState struct {
	crf  float64 // as of last
	last int64
}

// lrfu ranks by log2(CRF) + lambda·last, which orders objects as their decayed
// CRF does at any time. Those with a CRF of 1 are in order of age, and need only a list.
type lrfu struct {
	table[lrfuState]
	container.Links
	single container.List
	others container.Heap
	lambda float64
}

func (l *lrfu) onAdmit(s slot, r *request) {
	l.entries[s].State = lrfuState{crf: 1, last: r.now}
	l.Push(&l.single, s)
}

func (l *lrfu) onHit(s slot, r *request) {
	state := &l.entries[s].State
	crf := 1 + float64(state.crf*portable.Exp2(-l.lambda*float64(r.now-state.last)))
	if state.crf == 1 || crf == 1 {
		l.onStale(s)
	}
	if *state = (lrfuState{crf, r.now}); crf == 1 {
		l.Push(&l.single, s)
	} else {
		l.others.Set(s, portable.Log2(crf)+float64(l.lambda*float64(r.now)), r.now)
	}
}

func (l *lrfu) evict(*request) slot {
	victim := l.single.Oldest
	if l.others.Len() > 0 {
		last := l.entries[victim].State.last
		if s, least := l.others.Peek(); victim == none || least.Before(container.Rank{Key: l.lambda * float64(last), Last: last}) {
			victim = s
		}
	}
	l.onStale(victim)
	return victim
}

func (l *lrfu) onStale(s slot) {
	if l.entries[s].State.crf == 1 {
		l.Unlink(&l.single, s)
	} else {
		l.others.Remove(s)
	}
}

package policy

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/cachegrid/cachegrid/internal/engine/container"
	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

const (
	// maxCandidates keeps a cached object and all its keys in one cache line.
	maxCandidates = 4
	// A shadow holds about so many objects, or more: fewer would make its hits mostly chance.
	leastShadowObjects = 2048
	// maxSampling samples one object in 64.
	maxSampling = 6
	// leastLead, in hits, is what chance alone seldom gives.
	leastLead = 8
)

// switchable are the policies whose order can be worked out for objects that another policy admitted.
var switchable = []string{"lru", "lfu", "lfu-in-cache", "size", "gd-size", "gd-sf", "gd-f", "gd-star"}

var (
	adaptiveCandidates = param[[]Spec]{
		Parameter: Parameter{
			Name: "candidates", Default: "gd-sf/lru/lfu",
			Range:   fmt.Sprintf("up to %d of these, separated by / and in parentheses if they have parameters: %s", maxCandidates, strings.Join(switchable, " ")),
			Meaning: "The policies to choose from. It starts with the first.",
		},
		parse: listOf(parseNested),
	}
	adaptiveLead = floatParam("lead", "How many hits a candidate must gain on the current one to take over, as a share of the objects cached.", 0.2, 0, 100)
)

func init() {
	register(definition{
		Description: Description{
			Name: "adaptive",
			Idea: "Runs each candidate policy in a shadow cache that holds no data, and evicts in the order of the one that is winning.",
			Source: `Our own, for the future work in Duarte, Benevenuto, Almeida and Almeida, "Locality of Reference in an Hierarchy of Web Caches", ` +
				`and in Sediyono, "Regularly Expected Reference-Time as a Metric of Web Cache Replacement Policy".`,
			CheckedAgainst: "Its candidates, whose hits it has until it switches.",
			Cost:           "O(log n), amortized",
			Notes: "A candidate's lead grows with each hit that the current one misses, shrinks with the reverse, and never falls below 0, so an old defeat is not held against it. " +
				"Hits are weighed by cost. A switch evicts nothing: it reorders what is cached. " +
				"A cache of over 4,096 objects has smaller shadows, which see from half to a 64th of the objects. Admission rules do not apply to shadows. " +
				"While the cache fills, nothing tells the candidates apart, so on a short trace put the likeliest first. " +
				"Each window's policy_state has 1 for the candidate in use at its end, 0 for the others, and the switches so far.",
		},
		memory:     memory{perObject: rankBytes},
		parameters: []parameter{adaptiveCandidates, costParam, adaptiveLead},
		check:      checkAdaptive,
		inner:      adaptiveCandidates.in,
		build:      newAdaptive,
	})
}

func checkAdaptive(args arguments) error {
	var names []string
	for _, spec := range adaptiveCandidates.in(args) {
		name := spec.definition.Name
		if !slices.Contains(switchable, name) {
			return fmt.Errorf("candidates: it cannot switch to %s, only to %s", name, strings.Join(switchable, ", "))
		}
		if slices.Contains(names, name) {
			return fmt.Errorf("candidates: %s is given twice", name)
		}
		for _, p := range CommonParameters() {
			if _, given := spec.arguments[p.Name]; given {
				return fmt.Errorf("candidates: give %s to adaptive itself, and not to %s", p.Name, name)
			}
		}
		names = append(names, name)
	}
	if len(names) > maxCandidates {
		return fmt.Errorf("candidates: there are %d, and the most is %d", len(names), maxCandidates)
	}
	return nil
}

// candidate is a policy on trial.
type candidate struct {
	name   string
	shadow store
	// key is what the policy would rank a cached object by, after a request for it.
	key  func(r *request, sinceAdmission frequency) float64
	lead float64
}

type adaptiveState struct {
	frequency frequency
	last      int64
	keys      [maxCandidates]float64
}

type adaptive struct {
	table[adaptiveState]
	// heap holds the cached objects that rank before horizon: the next victims.
	heap       container.Heap
	horizon    container.Rank
	probes     []container.Rank // scratch for choosing a horizon
	cached     int
	candidates []candidate
	current    int
	counts     []int64 // by object; nil unless lfu is a candidate

	cost      costModel
	leadShare float64
	sampling  uint // the shadows see one object in 2^sampling
	salt      uint64
	sampled   request
	// The requests that the shadows have seen, and their cost.
	seen, seenCost float64

	switches, nextSwitch int64
}

// sampledTrace tells a shadow how many ids it will see.
type sampledTrace struct {
	trace.Trace
	info trace.Info
}

func (t sampledTrace) Info() trace.Info { return t.info }

func newAdaptive(ctx context.Context, config Config, args arguments) (store, error) {
	a := &adaptive{cost: costIn(args), leadShare: adaptiveLead.in(args), salt: config.Seed, horizon: beforeAll}
	a.table = newTable[adaptiveState](config, a)
	a.prefetchWith(&a.heap, nil)
	info := config.Trace.Info()
	objects := info.Objects
	held := min(config.Capacity/max(info.Footprint/int64(objects), 1), int64(objects))
	for a.sampling < maxSampling && held>>(a.sampling+1) >= leastShadowObjects {
		a.sampling++
	}
	info.Objects = objects>>a.sampling + 1
	config.Trace, config.Capacity = sampledTrace{config.Trace, info}, config.Capacity>>a.sampling
	for _, spec := range adaptiveCandidates.in(args) {
		shadow, err := spec.build(ctx, config)
		if err != nil {
			return nil, err
		}
		if _, needsCounts := shadow.(*lfu); needsCounts {
			a.counts = flat.Make[int64](objects)
		}
		a.candidates = append(a.candidates, candidate{name: spec.definition.Name, shadow: shadow, key: a.keyOf(shadow)})
	}
	return a, nil
}

func (a *adaptive) keyOf(shadow store) func(*request, frequency) float64 {
	switch s := shadow.(type) {
	case *lfu:
		return func(r *request, _ frequency) float64 { return float64(a.counts[r.object]) }
	case *inCacheLFU:
		return func(_ *request, f frequency) float64 { return float64(f) }
	case *largestFirst:
		return func(r *request, _ frequency) float64 { return -float64(r.size) }
	case *greedyDual:
		// The shadow's L goes on rising while another candidate is in use.
		return func(r *request, f frequency) float64 { return s.inflation + s.value(r, float64(f)) }
	}
	return func(*request, frequency) float64 { return 0 } // lru: among equals, the least recent goes first
}

// shadowID picks one object from each run of 2^sampling ids, so that the shadows' ids are dense too.
func (a *adaptive) shadowID(object uint32) (id uint32, isSampled bool) {
	id = object >> a.sampling
	hash := (uint64(id) + a.salt) * 0x9e3779b97f4a7c15
	hash = (hash ^ hash>>32) * 0x9e3779b97f4a7c15
	return id, (object^uint32(hash>>40))&(1<<a.sampling-1) == 0
}

func (a *adaptive) lookup(r *request) bool {
	if a.counts != nil {
		a.counts[r.object]++
	}
	if id, isSampled := a.shadowID(r.object); isSampled {
		a.sampled = *r
		a.sampled.object = id
		a.try(&a.sampled)
	}
	return a.table.lookup(r)
}

// try serves a request from every shadow, and switches if one has drawn far enough ahead.
func (a *adaptive) try(r *request) {
	cost := a.cost.of(r)
	a.seen, a.seenCost = a.seen+1, a.seenCost+cost
	var gains [maxCandidates]float64
	for i := range a.candidates {
		if shadow := a.candidates[i].shadow; shadow.lookup(r) {
			gains[i] = cost
		} else {
			shadow.admit(r)
		}
	}
	leader := a.current
	for i := range a.candidates {
		c := &a.candidates[i]
		if c.lead = max(c.lead+(gains[i]-gains[a.current]), 0); c.lead > a.candidates[leader].lead {
			leader = i
		}
	}
	if leader == a.current || r.now < a.nextSwitch {
		return
	}
	needed := max(a.leadShare*float64(a.cached>>a.sampling), leastLead)
	if a.candidates[leader].lead >= needed*(a.seenCost/a.seen) {
		a.switchTo(leader, r.now)
	}
}

func (a *adaptive) switchTo(leader int, now int64) {
	a.emptyHeap()
	a.current = leader
	a.switches++
	for i := range a.candidates {
		a.candidates[i].lead = 0
	}
	// The wait spreads the cost of refilling the heap over the requests to come.
	a.nextSwitch = now + int64(len(a.entries)/4)
}

func (a *adaptive) Drop(object uint32) {
	if id, isSampled := a.shadowID(object); isSampled {
		for _, c := range a.candidates {
			c.shadow.Drop(id)
		}
	}
	a.table.Drop(object)
}

func (a *adaptive) Prefetch(next upcoming) {
	if a.counts != nil {
		flat.Prefetch(a.counts, next.Far)
	}
	a.table.Prefetch(next)
}

func (a *adaptive) Report() map[string]float64 {
	state := map[string]float64{"switches": float64(a.switches)}
	for _, c := range a.candidates {
		state[c.name] = 0
	}
	state[a.candidates[a.current].name] = 1
	return state
}

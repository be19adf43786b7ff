package policy

import (
	"math"

	"github.com/cachegrid/cachegrid/internal/engine/container"
)

var posKDepth = intParam("k", "The position, from the top, at which objects enter. 1 is LRU.", 100, 1, math.MaxInt32)

func init() {
	register(definition{
		Description: Description{
			Name: "pos-k",
			Idea: "A hit in the top k positions swaps with the object above it. Any other hit, and a new object, goes to position k. Evicts the bottom.",
			Source: `Tenenbaum and Nemes, "Two spectra of self-organizing sequential search algorithms", as footnote 13 of ` +
				psounisSource + " describes it.",
			CheckedAgainst: "The description in Psounis et al.; a plain model.",
			Cost:           "O(1)",
			Notes: "Positions count objects, whatever their size. " +
				"With fewer than k objects cached, a new one enters at the bottom. The default k is ours.",
		},
		memory:     listMemory,
		parameters: []parameter{posKDepth},
		unscaled:   func(args arguments) bool { return posKDepth.in(args) > 1 },
		build: online(func(config Config, args arguments) store {
			p := &posK{vacancies: posKDepth.in(args) - 1}
			p.table = newTable[posKPlace](config, p)
			return p
		}),
	})
}

type posKPlace struct{ upper bool }

// posK keeps the positions above k in one list, and those from k down in another.
// The newest end of each is its top.
type posK struct {
	table[posKPlace]
	links        container.Links
	upper, lower container.List
	vacancies    int // in upper; while there are any, lower is empty
}

func (p *posK) onAdmit(s slot, _ *request) {
	if p.vacancies > 0 {
		p.joinUpper(s)
	} else {
		p.links.Push(&p.lower, s)
	}
}

func (p *posK) onHit(s slot, _ *request) {
	switch {
	case p.entries[s].State.upper:
		if above := p.links[s].Newer; above != none {
			p.links.Unlink(&p.upper, s)
			p.links.Splice(&p.upper, s, above)
		}
	case s == p.lower.Newest && !p.upper.Empty():
		demoted := p.upper.Oldest
		p.onStale(demoted) // s fills the vacancy
		p.entries[demoted].State.upper = false
		p.links.Push(&p.lower, demoted)
	default:
		p.links.Unlink(&p.lower, s)
		p.links.Push(&p.lower, s)
	}
}

func (p *posK) onStale(s slot) {
	if !p.entries[s].State.upper {
		p.links.Unlink(&p.lower, s)
		return
	}
	p.links.Unlink(&p.upper, s)
	p.vacancies++
	if next := p.lower.Newest; next != none {
		p.links.Unlink(&p.lower, next)
		p.joinUpper(next)
	}
}

func (p *posK) evict(*request) slot {
	victim := p.lower.Oldest
	if victim == none {
		victim = p.upper.Oldest
	}
	p.onStale(victim)
	return victim
}

func (p *posK) joinUpper(s slot) {
	p.links.Splice(&p.upper, s, none)
	p.entries[s].State.upper = true
	p.vacancies--
}

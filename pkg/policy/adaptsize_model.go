package policy

import (
	"math"

	"github.com/cachegrid/cachegrid/internal/engine/portable"
)

// admissionModel is AdaptSize's Markov model. An object that is requested at
// rate r and admitted with chance p is cached with odds p(e^(rT) − 1), where T,
// the time that an unused object stays, is such that the cache is full.
type admissionModel struct {
	groups  []demandGroup
	groupOf map[[2]uint64]int // by the leading bits of size and rate
}

// demandGroup is objects whose sizes and rates agree to an eighth. It makes the
// cost of the search independent of the number of objects.
type demandGroup struct {
	objects, bytes, requests float64
	chance                   float64 // of admission, at the scale being tried
}

func (m *admissionModel) add(size, rate float64) {
	const droppedBits = 52 - 3
	key := [2]uint64{math.Float64bits(size) >> droppedBits, math.Float64bits(rate) >> droppedBits}
	i, known := m.groupOf[key]
	if !known {
		if m.groupOf == nil {
			m.groupOf = map[[2]uint64]int{}
		}
		i, m.groups = len(m.groups), append(m.groups, demandGroup{})
		m.groupOf[key] = i
	}
	g := &m.groups[i]
	g.objects, g.bytes, g.requests = g.objects+1, g.bytes+size, g.requests+rate
}

func (m *admissionModel) reset() {
	m.groups = m.groups[:0]
	clear(m.groupOf)
}

// bestScale tries every power of two up to the capacity, and then eighths of a power around the best.
func (m *admissionModel) bestScale(capacity float64) float64 {
	top := portable.Log2(max(capacity, 1))
	best, mostHits := top, 0.0
	try := func(from, to, step float64) {
		for power := from; power <= to; power += step {
			if hits := m.hits(portable.Exp2(power), capacity); hits > mostHits {
				best, mostHits = power, hits
			}
		}
	}
	try(0, top, 1)
	try(max(best-1, 0), min(best+1, top), 0.125)
	return portable.Exp2(best)
}

// hits predicts the hits of an interval.
func (m *admissionModel) hits(scale, capacity float64) (hits float64) {
	var inflow float64
	for i := range m.groups {
		g := &m.groups[i]
		g.chance = admissionChance(g.bytes/g.objects, scale)
		inflow += float64(g.chance * g.bytes * g.requests / g.objects)
	}
	if inflow == 0 {
		return 0
	}
	const rounds, endless = 10, 1e70
	stay := capacity / inflow
	for round := 0; round < rounds && stay < endless; round++ {
		var held float64
		for _, g := range m.groups {
			held += float64(g.bytes * g.presence(stay))
		}
		stay *= capacity / held
	}
	for _, g := range m.groups {
		hits += float64(g.requests * g.hitChance(min(stay, endless)))
	}
	return hits
}

// hitChance is presence with e^x replaced by its [4/3] Padé approximant, as in the authors' code. That
// gives nothing for an object that would be admitted only after very many requests. The exact
// form trusts a steady state that no trace reaches, and chooses a c that loses up to 12 points of HR.
func (g demandGroup) hitChance(stay float64) float64 {
	x := g.requests / g.objects * stay
	// The approximant of e^x − 1 is over/under.
	over, under := polynomial(x, 1, 20, 60, 840, 0), polynomial(x, -4, 60, -360, 840)
	admitted := float64(g.chance * over)
	if chance := admitted / (under + admitted); chance > 0 {
		return min(chance, 1)
	}
	return 0
}

// polynomial takes the highest power's coefficient first.
func polynomial(x float64, coefficients ...float64) (sum float64) {
	for _, coefficient := range coefficients {
		sum = float64(sum*x) + coefficient
	}
	return sum
}

// presence is the chance that one of the group's objects is cached.
func (g demandGroup) presence(stay float64) float64 {
	const certain = 150
	requests := g.requests / g.objects * stay
	if requests > certain {
		return 1
	}
	odds := float64(g.chance * (portable.Exp2(float64(requests*math.Log2E)) - 1))
	return odds / (1 + odds)
}

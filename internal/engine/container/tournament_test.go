package container

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestTournamentAgreesWithAScan(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var tournament Tournament
	model := map[Slot]Profit{}
	for now := int64(1); now <= 10_000; now++ {
		// Most steps change nothing, so that profits cross as time passes.
		switch s := 1 + random.Uint32N(70); random.IntN(10) {
		case 0:
			tournament.Remove(s)
			delete(model, s)
		case 1, 2:
			model[s] = Profit{Worth: float64(random.IntN(200)), Since: now - 1 - random.Int64N(100), Last: now, Slot: s, Samples: 1 + random.Uint32N(2)}
			tournament.Set(s, model[s])
		}
		if len(model) == 0 {
			continue
		}
		want := slices.MinFunc(slices.Collect(maps.Values(model)), func(a, b Profit) int {
			return cmp.Or(cmp.Compare(a.Samples, b.Samples), cmp.Compare(a.Worth/float64(now-a.Since), b.Worth/float64(now-b.Since)), cmp.Compare(a.Last, b.Last))
		})
		if got := tournament.Least(now); got != want {
			t.Fatalf("request %d: the least is %v, want %v", now, got, want)
		}
	}
}

package container

import (
	"math/rand/v2"
	"testing"
)

func TestForestAgreesWithAScan(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var forest Forest
	roots, models := [2]Slot{}, [2]map[Slot]Rank{{}, {}}
	for step := range 10_000 {
		// Each heap has slots of its own.
		i := random.IntN(2)
		s, model := Slot(1+i+2*random.IntN(100)), models[i]
		if roots[i] != None && random.IntN(4) == 0 {
			s = roots[i]
		}
		if _, present := model[s]; present {
			roots[i] = forest.Remove(roots[i], s)
			delete(model, s)
		} else {
			model[s] = Rank{float64(random.IntN(20)), int64(step)}
			roots[i] = forest.Insert(roots[i], s, model[s])
		}
		least := None
		for s, rank := range model {
			if least == None || compareRanks(rank, model[least]) < 0 {
				least = s
			}
		}
		if roots[i] != least {
			t.Fatalf("step %d: the root is %d, want %d", step, roots[i], least)
		}
	}
}

package container

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestListsAgreeWithSlices(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var links Links
	var lists [3]List
	var models [3][]Slot
	for step := range 5000 {
		// Each list has slots of its own.
		i := random.IntN(3)
		list, model, s := &lists[i], models[i], Slot(1+i+3*random.IntN(12))
		switch at := slices.Index(model, s); {
		case at == 0:
			if got := links.Pop(list); got != s {
				t.Fatalf("step %d: popped %d, want %d", step, got, s)
			}
			model = model[1:]
		case at > 0:
			links.Unlink(list, s)
			model = slices.Delete(model, at, at+1)
		case random.IntN(2) == 0:
			links.Push(list, s)
			model = append(model, s)
		default:
			at = random.IntN(len(model) + 1)
			links.Splice(list, s, append([]Slot{None}, model...)[at])
			model = slices.Insert(model, at, s)
		}
		models[i] = model
		var forward, backward []Slot
		for s := list.Oldest; s != None; s = links[s].Newer {
			forward = append(forward, s)
		}
		for s := list.Newest; s != None; s = links[s].Older {
			backward = slices.Insert(backward, 0, s)
		}
		if !slices.Equal(forward, model) || !slices.Equal(backward, model) || list.Empty() != (len(model) == 0) {
			t.Fatalf("step %d: %v forward and %v backward, want %v", step, forward, backward, model)
		}
	}
}

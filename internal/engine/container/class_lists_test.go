package container

import (
	"maps"
	"math/rand/v2"
	"testing"
)

func TestClassListsAgreeWithAScan(t *testing.T) {
	const slots = 30
	random := rand.New(rand.NewPCG(1, 2))
	var lists ClassLists
	entries, model := make([]Entry[ClassMember], slots+1), map[Slot]ClassMember{}
	for step := range int64(5000) {
		s := 1 + random.Uint32N(slots)
		if _, present := model[s]; present {
			lists.Leave(entries, s)
			delete(model, s)
		} else {
			model[s] = ClassMember{Weight: random.Float64(), Last: step, Class: uint8(51 * random.IntN(6))}
			lists.Enter(entries, s, model[s])
		}
		got, want := map[uint8]ClassTail{}, map[uint8]ClassTail{}
		for _, tail := range lists.Tails {
			got[tail.Class] = tail
		}
		for s, member := range model {
			if tail, found := want[member.Class]; !found || member.Last < tail.Last {
				want[member.Class] = ClassTail{member, s}
			}
		}
		if len(lists.Tails) != len(want) || !maps.Equal(got, want) {
			t.Fatalf("step %d: the tails are %v, want %v", step, lists.Tails, want)
		}
	}
}

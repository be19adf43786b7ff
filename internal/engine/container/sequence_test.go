package container

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
)

// It grows until its branches split, and shrinks until it is built anew.
func TestSequenceAgreesWithASlice(t *testing.T) {
	had := flat.HasVectors
	defer func() { flat.HasVectors = had }()
	for _, flat.HasVectors = range []bool{had, false} {
		sequenceAgrees(t)
	}
}

func sequenceAgrees(t *testing.T) {
	t.Helper()
	const phase = 20_000
	random, sequence := rand.New(rand.NewPCG(1, 2)), NewSequence(0)
	var model []Slot
	for step := range 4 * phase {
		switch insertsInTen := []int{8, 2, 5, 6}[step/phase]; {
		case len(model) == 0 || random.IntN(10) < insertsInTen:
			s, below := Slot(step+1), random.IntN(len(model)+1)
			sequence.Insert(s, below)
			model = slices.Insert(model, below, s)
		case random.IntN(2) == 0:
			if got := sequence.PopBottom(); got != model[0] {
				t.Fatalf("step %d: popped %d, want %d", step, got, model[0])
			}
			model = model[1:]
		default:
			below := random.IntN(len(model))
			if got := sequence.Remove(model[below]); got != below {
				t.Fatalf("step %d: %d slots were below, want %d", step, got, below)
			}
			model = slices.Delete(model, below, below+1)
		}
		if sequence.Len() != len(model) {
			t.Fatalf("step %d: %d slots, want %d", step, sequence.Len(), len(model))
		}
	}
}

package memory_test

import (
	"errors"
	"testing"

	"github.com/cachegrid/cachegrid/internal/cluster/memory"
)

func TestOfTwoSharesThatWaitForEachOtherOneIsRefused(t *testing.T) {
	budget, ends := memory.NewBudget(100), make(chan error)
	shares := []*memory.Share{budget.Share(), budget.Share()}
	if !shares[0].TryGrow(50) || !shares[1].TryGrow(50) || budget.Share().TryGrow(1) {
		t.Fatal("the budget does not hold exactly 100")
	}
	for _, share := range shares {
		go func() {
			err := share.Grow(t.Context(), 80)
			ends <- err
			share.Release()
		}()
	}
	if first, second := <-ends, <-ends; !errors.Is(first, memory.ErrNoRoom) || second != nil {
		t.Errorf("got %v, and then %v", first, second)
	}
	if err := budget.Share().Grow(t.Context(), 101); !errors.Is(err, memory.ErrNoRoom) {
		t.Errorf("more than the budget gives %v", err)
	}
}

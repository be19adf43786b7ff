package aggregator

import (
	"context"
	"errors"
	"slices"
	"time"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/cachegrid/cachegrid/internal/cluster/grid"
	"github.com/cachegrid/cachegrid/internal/cluster/store"
	"github.com/cachegrid/cachegrid/internal/cluster/store/storepb"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

const submitAgain = "submit the experiment again"

// repair replays cells of an ended experiment apart from it, and copies what it has lost from those that agree with what it still has.
type repair struct {
	*server
	plan    *storepb.Plan
	current status
	// failureLost is true if some cell whose outcome is gone had failed.
	failureLost bool
}

// run sets the remedy of each lost cell.
func (r repair) run(ctx context.Context, lost []*cachegridv1.Damage) error {
	// A trace that was deleted and stored again has other shards.
	shards := map[string]*storepb.ShardSet{}
	for _, id := range r.plan.GetExperiment().GetTraces() {
		manifest, err := r.store.Trace(ctx, id)
		if shards[id] = manifest.GetShards(); err != nil && !isGone(err) {
			return err
		}
	}
	lost = slices.DeleteFunc(slices.Clone(lost), func(damage *cachegridv1.Damage) bool {
		cell, _ := cellAt(r.plan, damage.GetCell())
		damage.Remedy = "store trace " + cell.GetTrace() + " again, and then repair"
		return shards[cell.GetTrace()] == nil
	})
	return r.store.WithScratch(ctx, r.plan.GetExperiment().GetTraces(), func(scratch string) error {
		err := r.store.Enqueue(ctx, r.plan, func(yield func(*storepb.Task) bool) {
			for _, damage := range lost {
				task := taskAt(r.plan, damage.GetCell())
				if task.Experiment, task.Shards = scratch, shards[task.GetCell().GetTrace()]; !yield(task) {
					return
				}
			}
		})
		if err != nil {
			return err
		}
		for _, damage := range lost {
			obstacle, err := r.restore(ctx, scratch, damage.GetCell())
			if err != nil {
				return err
			}
			if damage.Resolved, damage.Remedy = obstacle == "", "it is replayed"; obstacle != "" {
				damage.Remedy = obstacle + "; " + submitAgain
			}
		}
		return nil
	})
}

func isGone(err error) bool {
	return errors.Is(err, store.ErrNotFound) || errors.Is(err, store.ErrDamaged)
}

// awaitOutcome returns a cell of the scratch experiment once it has ended.
func (r repair) awaitOutcome(ctx context.Context, scratch string, cell int32) (store.Event, error) {
	news, stop, err := r.store.News(scratch)
	if err != nil {
		return store.Event{}, err
	}
	defer stop()
	for {
		start := time.Now()
		if outcome, err := r.store.Outcome(ctx, scratch, cell); !errors.Is(err, store.ErrNotFound) {
			return outcome, err
		}
		if _, err := r.store.Activity(ctx, scratch); errors.Is(err, store.ErrNotFound) {
			return store.Event{}, errors.New("the replay was out of touch for so long that it was swept away; check again")
		}
		if err := awaitNews(ctx, time.Since(start), news); err != nil {
			return store.Event{}, err
		}
	}
}

// restore returns why a cell cannot be restored, or else restores it.
func (r repair) restore(ctx context.Context, scratch string, cell int32) (obstacle string, err error) {
	replayed, err := r.awaitOutcome(ctx, scratch, cell)
	if err != nil {
		return "", err
	}
	if reason := replayed.GetCell().GetError(); reason != "" {
		return "the replay failed: " + reason, nil
	}
	outcome, err := r.outcome(ctx, r.current, cell)
	outcomeLost := errors.Is(err, store.ErrDamaged)
	if err != nil && !outcomeLost {
		return "", err
	}
	if outcomeLost && r.failureLost {
		return "it may be a cell that had failed", nil
	}
	finished := outcomeLost || windowsOf(outcome) != anyNumber

	// Whatever two versions do differently has shown by the end, so the totals or the last window vouch for the rest.
	same, vouched := true, windowsOf(outcome) != anyNumber
	if vouched {
		outcome.Worker, outcome.Elapsed = "", nil
		same = agrees(outcome.ProtoReflect(), replayed.GetCell().ProtoReflect())
	}
	var gaps []int32
	for first, end := int32(0), replayed.GetCell().GetWindows(); first < end; {
		run, err := r.store.Run(ctx, scratch, cell, first)
		if err != nil {
			return "", err
		}
		next := first + int32(len(run.GetWindows()))
		switch kept, err := r.store.Run(ctx, r.current.id(), cell, first); {
		case err == nil:
			kept.Restored = false
			same, vouched = same && agrees(kept.ProtoReflect(), run.ProtoReflect()), vouched || next == end
		case !isGone(err):
			return "", err
		case finished || errors.Is(err, store.ErrDamaged):
			gaps = append(gaps, first)
		}
		first = next
	}
	// Builds that were given no version share one, but the first release's plans are also known by having no names of traces.
	version := r.plan.GetExperiment().GetVersion()
	ownVersion := version == grid.Release() && len(r.plan.GetExperiment().GetTraceNames()) > 0
	switch {
	case !same:
		return "the replay differs from what is left of it, which version " + version + " computed", nil
	case !vouched && !ownVersion:
		return "too little is left to show that this version computes it as the one that accepted it did", nil
	}
	for _, first := range gaps {
		run, err := r.store.Run(ctx, scratch, cell, first)
		if err == nil {
			err = r.store.Restore(ctx, r.current.id(), run.Event)
		}
		if err != nil {
			return "", err
		}
	}
	if outcomeLost {
		return "", r.store.Restore(ctx, r.current.id(), replayed.Event)
	}
	return "", nil
}

// agrees reports whether a replay has every figure that a kept message has. It may have more, as later versions measure more.
func agrees(kept, replayed protoreflect.Message) bool {
	// A count of 0 is not stored, but every version has the hits.
	if metrics, ok := kept.Interface().(*cachegridv1.Metrics); ok && metrics.GetHits() == 0 {
		if other, _ := replayed.Interface().(*cachegridv1.Metrics); other.GetHits() != 0 {
			return false
		}
	}
	for field, value := range kept.Range {
		switch other := replayed.Get(field); {
		case field.Message() == nil || field.IsMap():
			if !value.Equal(other) {
				return false
			}
		case field.IsList():
			if value.List().Len() != other.List().Len() {
				return false
			}
			for i := range value.List().Len() {
				if !agrees(value.List().Get(i).Message(), other.List().Get(i).Message()) {
					return false
				}
			}
		case !agrees(value.Message(), other.Message()):
			return false
		}
	}
	return true
}

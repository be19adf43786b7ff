package correlation

import (
	"context"
	"math"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

const (
	// maxNeighbours finds any that has more than a seventeenth of what follows its object.
	maxNeighbours = 16
	// minVotes keeps out what followed an object only once.
	minVotes = 2
)

// followers are the objects that most often come right after one, by the vote of Misra and Gries.
type followers [maxNeighbours]struct{ object, votes uint32 }

func (f *followers) vote(object uint32) {
	free := -1
	for i := range f {
		if f[i].votes == 0 {
			free = i
		} else if f[i].object == object {
			f[i].votes = min(f[i].votes, math.MaxUint32-1) + 1
			return
		}
	}
	if free >= 0 {
		f[free].object, f[free].votes = object, 1
		return
	}
	for i := range f {
		f[i].votes--
	}
}

// neighbourShare is the share of requests that are for a neighbour of the previous
// one's object, beyond what popularity explains. The first half of t names the
// neighbours and the second is measured, or any rare object's followers would
// count. The neighbours that the first half does not show are missed.
func neighbourShare(ctx context.Context, t trace.Trace, counts Counts) (float64, error) {
	info := t.Info()
	after, half := flat.Make[followers](info.Objects), info.Requests/2
	var position int64
	var previous uint32
	var followed, byChance float64
	err := t.Scan(ctx, 0, func(batch *trace.Batch) error {
		for _, object := range batch.Objects {
			if position >= half {
				for _, neighbour := range &after[previous] {
					if neighbour.votes >= minVotes {
						followed += float64(flat.OneIf(neighbour.object == object))
						byChance += float64(counts[neighbour.object]) / float64(info.Requests)
					}
				}
			} else if position > 0 && object != previous {
				after[previous].vote(object)
			}
			position, previous = position+1, object
		}
		return nil
	})
	return max(followed-byChance, 0) / (float64(info.Requests-half) - byChance), err
}

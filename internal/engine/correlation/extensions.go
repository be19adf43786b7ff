package correlation

import (
	"context"

	"github.com/cachegrid/cachegrid/pkg/trace"
)

// Extensions are what section 2.4 of the paper adds to the model.
type Extensions struct {
	// Classes give the per-document correlation, the least popular first.
	Classes []Class
	// NeighbourShare is the inter-document correlation.
	NeighbourShare float64
}

// Extend measures t's extensions. The history is at most LongestHistory, and 0 allows no repeats.
func Extend(ctx context.Context, t trace.Trace, history int) (e Extensions, err error) {
	counts, err := Count(ctx, t)
	if err != nil {
		return e, err
	}
	if e.Classes, err = fitClasses(ctx, t, counts, history); err != nil {
		return e, err
	}
	e.NeighbourShare, err = neighbourShare(ctx, t, counts)
	return e, err
}

// Class is the objects that have From to To requests.
type Class struct {
	From, To          int64
	Objects, Requests int64
	// Beta is 1 less the alphas of these objects.
	Beta float64
}

// classOf puts one-timers in class 0, and the others by the digits of their count.
func classOf(count int64) (class int) {
	if count == 1 {
		return 0
	}
	for ; count > 0; count /= 10 {
		class++
	}
	return class
}

// fitClasses solves equation 5, which holds for any set of objects, for each class
// that has some. In the paper each object has alphas of its own, but few have
// requests enough to find them, so those of like popularity share theirs.
func fitClasses(ctx context.Context, t trace.Trace, counts Counts, history int) ([]Class, error) {
	info := t.Info()
	members, matches := make([]Counts, classOf(info.Requests)+1), make([][]int64, classOf(info.Requests)+1)
	for _, count := range counts {
		if count > 0 {
			members[classOf(count)] = append(members[classOf(count)], count)
		}
	}
	for k := range matches {
		matches[k] = make([]int64, history+1)
	}
	m := newMatcher(info.Objects, history)
	m.matchesOf = func(object uint32) []int64 { return matches[classOf(counts[object])] }
	if err := m.scan(ctx, t); err != nil {
		return nil, err
	}
	var classes []Class
	for k, from, next := 0, int64(1), int64(2); k < len(members); k, from, next = k+1, next, max(10, next/10*100) {
		if len(members[k]) == 0 {
			continue
		}
		class := Class{From: from, To: next - 1, Objects: int64(len(members[k]))}
		for _, count := range members[k] {
			class.Requests += count
		}
		excess := excessMatches(matches[k], members[k], info.Requests)
		excess[0] -= 1 - float64(class.Requests)/float64(info.Requests) // at lag 0, only the class's own requests match
		repeats, err := solve(ctx, excess)
		if err != nil {
			return nil, err
		}
		class.Beta = repeats.Beta
		classes = append(classes, class)
	}
	return classes, nil
}

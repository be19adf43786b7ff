package search

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/grpc/codes"

	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
)

const (
	paperClasses = 3
	maxClasses   = 8
	// leastPercent of the capacity is as good as none.
	leastPercent = 0.01
	// largestLimit is above every object.
	largestLimit = 1 << 41
)

// partSpace is the limits and the shares of part, or those of them that are not given.
// A point has the limits in bytes, and then a weight for each class.
type partSpace struct {
	classes                  int
	limitsGiven, sharesGiven bool
}

func newPartSpace(given map[string]string, classes int) (space, error) {
	s := partSpace{classes: cmp.Or(classes, impliedClasses(given))}
	_, s.limitsGiven = given["limits"]
	_, s.sharesGiven = given["shares"]
	if s.limitsGiven && s.sharesGiven {
		return nil, rpc.Errorf(codes.InvalidArgument, "policy", "limits and shares are both given, so there is nothing to search for")
	}
	if s.classes < 2 || s.classes > maxClasses {
		return nil, rpc.Errorf(codes.InvalidArgument, "classes", "%d is not from 2 to %d", s.classes, maxClasses)
	}
	return s, nil
}

func impliedClasses(given map[string]string) int {
	switch limits := given["limits"]; {
	case limits == "none":
		return 1
	case limits != "":
		return strings.Count(limits, "/") + 2
	}
	if slashes := cmp.Or(strings.Count(given["shares"], "/"), strings.Count(given["inner"], "/")); slashes > 0 {
		return slashes + 1
	}
	return paperClasses
}

func (s partSpace) grid(meanSize float64) []point {
	var points []point
	if s.classes == paperClasses {
		points = append(points, point{2048, 6144, 1, 2, 7})
	}
	// The largest limit runs from well below the mean size to far above it.
	for _, top := range []float64{1, 0.25, 4, 16, 64} {
		for _, spacing := range []float64{3, 12} {
			limits := series(top*meanSize, 1/spacing, s.classes-1)
			slices.Reverse(limits)
			for _, growth := range []float64{1, 3, 10, 1.0 / 3, 0.1} {
				points = append(points, slices.Concat(limits, series(1, growth, s.classes)))
			}
		}
	}
	return points
}

func series(first, ratio float64, length int) point {
	terms := point{first}
	for len(terms) < length {
		terms = append(terms, terms[len(terms)-1]*ratio)
	}
	return terms
}

func (s partSpace) moves(p point, factor float64) []point {
	limits := s.classes - 1
	points := p.scaled(0, limits, factor)
	for i := range p {
		points = append(points, p.scaled(i, i+1, factor)...)
	}
	return points
}

func (s partSpace) parameters(p point) string {
	var spelled string
	if !s.limitsGiven {
		if slices.Max(p[:s.classes-1]) > largestLimit {
			return ""
		}
		spelled = ":limits=" + spellLimits(p[:s.classes-1])
	}
	if s.sharesGiven {
		return spelled
	}
	var total float64
	weights := p[s.classes-1:]
	for _, weight := range weights {
		total += weight
	}
	percents := make([]string, len(weights))
	for i, weight := range weights {
		percents[i] = rounded(max(100*weight/total, leastPercent))
	}
	return spelled + ":shares=" + strings.Join(percents, "/")
}

// spellLimits makes the limits whole and rising.
func spellLimits(limits point) string {
	texts, previous := make([]string, len(limits)), int64(0)
	for i, limit := range limits {
		previous = max(int64(math.Round(limit)), previous+1)
		texts[i] = strconv.FormatInt(previous, 10)
	}
	return strings.Join(texts, "/")
}

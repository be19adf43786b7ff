package findings

import (
	"fmt"
	"math/big"
	"slices"
	"strings"

	"github.com/cachegrid/cachegrid/internal/engine/units"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

const maxTargets = 16

// Ratios is any message with the three ratios.
type Ratios interface {
	GetHr() float64
	GetBhr() float64
	GetDsr() float64
}

// Metric is one of the three ratios.
type Metric struct {
	// Name is as in the API, and Title is for people.
	Name, Title string
	Of          func(Ratios) float64
	Best        func(*cachegridv1.SizeFindings) *cachegridv1.Best
	// Hit over Requested is the ratio.
	Hit, Requested func(*cachegridv1.Metrics) int64

	place int // in Metrics
}

type counters = cachegridv1.Metrics

// The metrics, in the order in which they are shown.
var (
	HR      = Metric{"hr", "Hit ratio", Ratios.GetHr, (*cachegridv1.SizeFindings).GetHr, (*counters).GetHits, (*counters).GetRequests, 0}
	BHR     = Metric{"bhr", "Byte hit ratio", Ratios.GetBhr, (*cachegridv1.SizeFindings).GetBhr, (*counters).GetHitBytes, (*counters).GetBytes, 1}
	DSR     = Metric{"dsr", "Delay savings ratio", Ratios.GetDsr, (*cachegridv1.SizeFindings).GetDsr, (*counters).GetHitDelayMicros, (*counters).GetDelayMicros, 2}
	Metrics = []Metric{HR, BHR, DSR}
)

// Short returns, say, "HR".
func (m Metric) Short() string { return strings.ToUpper(m.Name) }

// Target is a figure to find the smallest size for.
type Target struct {
	metric Metric
	ratio  float64
}

// ParseTargets reads lists such as "hr=60%,bhr=0.4".
func ParseTargets(lists []string) ([]Target, error) {
	var targets []Target
	for _, list := range lists {
		for text := range strings.SplitSeq(list, ",") {
			name, figure, _ := strings.Cut(text, "=")
			metric := slices.IndexFunc(Metrics, func(m Metric) bool { return strings.EqualFold(m.Name, strings.TrimSpace(name)) })
			number, unit, err := units.Split(figure)
			if metric < 0 || err != nil || unit != "" && unit != "%" {
				return nil, fmt.Errorf("%q is not a target such as hr=60%%, bhr=0.4 or dsr=50%%", text)
			}
			if unit == "%" {
				number.Quo(number, big.NewRat(100, 1)) // exact, so that 57% is reached by 57 hits in 100
			}
			ratio, _ := number.Float64()
			if ratio <= 0 || ratio > 1 {
				return nil, fmt.Errorf("%q must be above 0 and at most 1, or 100%%", text)
			}
			if targets = append(targets, Target{Metrics[metric], ratio}); len(targets) > maxTargets {
				return nil, fmt.Errorf("there are over %d, the limit", maxTargets)
			}
		}
	}
	return targets, nil
}

// Cause is one reason for which a request misses.
type Cause struct {
	// Name is as in the API, and Title is for people.
	Name, Title string
	Of          func(*cachegridv1.MissCauses) int64
}

// Causes are in the API's order.
var Causes = []Cause{
	{"first", "first request", (*cachegridv1.MissCauses).GetFirst},
	{"evicted", "evicted or not admitted", (*cachegridv1.MissCauses).GetEvicted},
	{"expired", "expired", (*cachegridv1.MissCauses).GetExpired},
	{"changed", "changed or deleted", (*cachegridv1.MissCauses).GetChanged},
	{"uncacheable", "uncacheable", (*cachegridv1.MissCauses).GetUncacheable},
}

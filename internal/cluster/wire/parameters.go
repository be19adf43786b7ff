package wire

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/cachegrid/cachegrid/internal/engine/units"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/trace"
	"github.com/cachegrid/cachegrid/pkg/workload"
)

// ToParameters fills in the default of each field that is not set. It needs no
// trace, so a client can call it before a long upload. Its error is a *trace.OptionError.
func ToParameters(m *cachegridv1.GenerateTraceRequest) (workload.Parameters, error) {
	p := workload.DefaultParameters()
	p.Drift, p.EqualSizes = m.GetDrift(), m.GetEqualSizes()
	p.Writes, p.Deletes, p.Ranges, p.NeighbourShare = m.GetWrites(), m.GetDeletes(), m.GetRanges(), m.GetNeighbourShare()
	override(&p.Requests, m.Requests)
	override(&p.Objects, m.Objects)
	override(&p.Zipf, m.Zipf)
	override(&p.History, m.History)
	override(&p.AlphaZipf, m.AlphaZipf)
	override(&p.Beta, m.Beta)
	override(&p.Seed, m.Seed)
	override(&p.Neighbours, m.Neighbours)
	var err error
	if m.GetTtl() != "" {
		p.TTL, p.LongestTTL, err = parseTTLs(m.GetTtl())
	}
	if err := cmp.Or(err, checkCombination(m)); err != nil {
		return p, err
	}
	if m.GetFitted() {
		p.Beta = 1 // the fit gives it, so any history may be asked for
	}
	return p, p.Check()
}

// parseTTLs reads "10m", which has no longest, or "1m-1h".
func parseTTLs(text string) (shortest, longest time.Duration, err error) {
	from, to, isRange := strings.Cut(text, "-")
	if shortest, err = units.Duration(from); err == nil && isRange {
		longest, err = units.Duration(to)
	}
	if err != nil || shortest == 0 || isRange && longest == 0 {
		return 0, 0, &trace.OptionError{Option: "ttl", Reason: fmt.Sprintf("%q is not a positive duration such as 10m, or a range such as 1m-1h", text)}
	}
	return shortest, longest, nil
}

// checkCombination refuses a field that would do nothing beside the others.
func checkCombination(m *cachegridv1.GenerateTraceRequest) error {
	const (
		taken   = "cannot be set for a look-alike, which takes it from its original"
		lacking = "cannot be set for a look-alike, only for a trace that is made from parameters"
	)
	like := m.GetLike() != ""
	for _, field := range []struct {
		name    string
		refused bool
		reason  string
	}{
		{"objects", like && m.Objects != nil, taken},
		{"zipf", like && m.Zipf != nil, taken},
		{"history", like && m.History != nil && !m.GetFitted(), taken + " unless it is fitted"},
		{"alpha_zipf", like && m.AlphaZipf != nil, taken},
		{"beta", like && m.Beta != nil, taken},
		{"equal_sizes", like && m.GetEqualSizes(), taken},
		{"ttl", like && m.GetTtl() != "", lacking},
		{"writes", like && m.GetWrites() != 0, lacking},
		{"deletes", like && m.GetDeletes() != 0, lacking},
		{"ranges", like && m.GetRanges() != 0, lacking},
		{"neighbour_share", like && m.GetNeighbourShare() != 0, lacking},
		{"neighbours", m.Neighbours != nil && m.GetNeighbourShare() == 0, "does nothing without a neighbour share"},
		{"fitted", !like && m.GetFitted(), "is for a look-alike, and no original is named"},
	} {
		if field.refused {
			return &trace.OptionError{Option: field.name, Reason: field.reason}
		}
	}
	return nil
}

type number interface {
	int | int32 | int64 | uint64 | float64
}

func override[T, Given number](target *T, given *Given) {
	if given != nil {
		*target = T(*given)
	}
}

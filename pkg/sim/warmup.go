package sim

import (
	"context"

	"github.com/cachegrid/cachegrid/internal/engine/rules"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// WarmupRequests returns the number of t's requests that the schedule leaves
// unmeasured. It reads t only if the warm-up is a duration.
func (s Schedule) WarmupRequests(ctx context.Context, t trace.Trace) (int64, error) {
	resolved, err := s.resolve(t.Info())
	if err != nil || resolved.warmup.microseconds == 0 {
		return resolved.warmup.requests, err
	}
	p, err := profileOf(ctx, t, s, rules.Rules{})
	if err != nil {
		return 0, err
	}
	return p.total.Warmup, nil
}

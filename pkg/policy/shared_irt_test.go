package policy_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// irtMetric is over/under, for an object whose IRT is span/count. The largest goes first.
type irtMetric func(span, count, last, now int64) (over, under int64)

// irtModel keeps the time of every reference.
func irtModel(s scenario, traceClock, perfect, epoch bool, metric irtMetric) *scanModel {
	var now int64
	references := map[uint32][]int64{}
	m := &scanModel{capacity: s.capacity}
	m.onRequest = func(r req) {
		if traceClock {
			now = max(now, r.time-s.requests[0].time+1)
		} else {
			now = r.now
		}
		references[r.object] = append(references[r.object], now)
	}
	m.onReference = func(h *held) {
		if h.count == 1 && !perfect {
			references[h.object] = []int64{now}
		}
	}
	m.score = func(h *held, _ req) float64 {
		times := references[h.object]
		last := times[len(times)-1]
		span := last - times[0]
		if len(times) == 1 {
			if span = last; epoch {
				span += 1 << 40
			}
			for _, other := range m.cached {
				if other.now < h.now && len(references[other.object]) == 1 {
					return 1 // not a candidate
				}
			}
		}
		over, under := metric(span, int64(len(times)), last, now)
		return -float64(over) / float64(under)
	}
	return m
}

func agreeOnEveryIRT(t *testing.T, name string, metric irtMetric) {
	t.Helper()
	for _, clock := range []string{"requests", "trace"} {
		for _, history := range []string{"in-cache", "perfect"} {
			spec := fmt.Sprintf("%s:clock=%s,history=%s", name, clock, history)
			t.Run(spec, func(t *testing.T) {
				agreeAlways(t, spec, func(s scenario) model { return irtModel(s, clock == "trace", history == "perfect", false, metric) })
			})
		}
	}
	agreeAlways(t, name+":origin=epoch", func(s scenario) model { return irtModel(s, false, false, true, metric) })
}

func TestTraceClockNeedsTimes(t *testing.T) {
	on, err := trace.FromBatch(trace.Batch{Objects: []uint32{0}})
	if err != nil {
		t.Fatal(err)
	}
	spec, err := policy.Parse("da-irt:clock=trace")
	if err != nil {
		t.Fatal(err)
	}
	_, err = spec.New(context.Background(), policy.Config{Trace: on, Capacity: 1})
	if err == nil || !strings.Contains(err.Error(), "needs timestamps") {
		t.Errorf("got %v, want an error that asks for timestamps", err)
	}
}

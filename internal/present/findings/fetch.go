package findings

import (
	"context"
	"math"
	"slices"
	"strconv"

	"google.golang.org/grpc"

	"github.com/cachegrid/cachegrid/internal/cluster/client"
	"github.com/cachegrid/cachegrid/internal/engine/portable"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

const (
	// curvePoints is the most that ComputeCurve takes. Over a thousandfold range they are 0.7% apart.
	curvePoints = 1000
	// mostRequestsCurved bounds the passes to a few seconds in all: they are not spread over workers.
	mostRequestsCurved = 20_000_000
)

// Fetch returns a server's findings. Where a trace is at hand, the sizes that LRU would need come from its exact curve.
func Fetch(ctx context.Context, api *client.Client, request *cachegridv1.GetFindingsRequest) (*cachegridv1.GetFindingsResponse, error) {
	response, err := api.GetFindings(ctx, request, grpc.MaxCallRecvMsgSize(math.MaxInt32))
	if err != nil {
		return nil, err
	}
	left := int64(mostRequestsCurved)
	for _, found := range response.GetFindings().GetTraces() {
		matches := matchesOf(found)
		if len(matches) == 0 {
			continue
		}
		// The estimates stand if the trace is gone or ingest is busy, so neither call's failure matters.
		stored, err := api.GetTrace(ctx, &cachegridv1.GetTraceRequest{Trace: found.GetTrace()})
		if err != nil || stored.GetRequests() > left || !onlyReads(stored.GetCounts()) {
			continue
		}
		left -= stored.GetRequests()
		curve, err := client.Stream(ctx, api.ComputeCurve, &cachegridv1.ComputeCurveRequest{
			Trace: found.GetTrace(), Sizes: logSpaced(matches[0].capacity, stored.GetFootprint()), Warmup: response.GetExperiment().GetWarmup(), OnePass: true,
		}, nil)
		for _, m := range matches {
			if err == nil {
				m.findOn(curve.GetCurve().GetPoints())
			}
		}
	}
	return response, ctx.Err()
}

// onlyReads tells whether the one-pass curve is that of the trace's lru cells.
func onlyReads(c *cachegridv1.TraceCounts) bool {
	return c.GetWrites()+c.GetDeletes()+c.GetLookups()+c.GetUncacheable()+c.GetWithTtl()+c.GetPartial() == 0
}

// match is a figure that LRU needs a larger cache for.
type match struct {
	metric   Metric
	best     *cachegridv1.Best
	capacity int64
}

// matchesOf returns those that the curve could make exact, the smallest size first.
func matchesOf(found *cachegridv1.TraceFindings) []match {
	if found.GetRules() != "" || found.GetEstimated() || found.GetTooShort() {
		return nil
	}
	var matches []match
	for _, size := range found.GetSizes() {
		for _, metric := range Metrics {
			best := metric.Best(size)
			if reach := best.GetLruMatch(); reach != nil && (reach.Capacity == nil || reach.GetCapacity() > size.GetCapacity()) {
				matches = append(matches, match{metric, best, size.GetCapacity()})
			}
		}
	}
	return matches
}

// findOn leaves the estimate where the crossing is below the largest object, for one pass gives only lower bounds there.
func (m match) findOn(points []*cachegridv1.Curve_Point) {
	first := slices.IndexFunc(points, func(p *cachegridv1.Curve_Point) bool { return m.metric.Of(p) >= m.best.GetRatio() })
	if first > 0 && points[first-1].GetExact() {
		reach, capacity := m.best.GetLruMatch(), points[first].GetCapacity()
		if reach.Capacity != nil {
			capacity = min(capacity, reach.GetCapacity()) // a measured size may lie between two points
		}
		reach.ExactCapacity = &capacity
	}
}

func logSpaced(from, to int64) []string {
	sizes := make([]string, curvePoints)
	for i := range sizes {
		capacity := math.Ceil(float64(from) * portable.Pow(float64(to)/float64(from), float64(i)/(curvePoints-1)))
		sizes[i] = strconv.FormatFloat(capacity, 'f', 0, 64)
	}
	return slices.Compact(sizes)
}

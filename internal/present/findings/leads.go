package findings

import (
	"math"
	"slices"

	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

const (
	// fewestRequests leaves 50 to a batch. With fewer, a batch's difference is mostly 0 or 1, and far from normal.
	fewestRequests = 1000
	// Long batches take in most of the correlation between windows, and 20 still give a fair variance.
	mostBatches, fewestBatches = 20, 5
	// mostCorrelation bounds an estimate from so few batches. Above it there is a trend, more than noise.
	mostCorrelation = 0.8
)

// studentT is the 97.5th percentile of Student's t for fewestBatches to mostBatches, which have one degree of freedom less.
var studentT = [mostBatches - fewestBatches + 1]float64{2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228, 2.201, 2.179, 2.160, 2.145, 2.131, 2.120, 2.110, 2.101, 2.093}

func stands(lead *cachegridv1.Lead) bool { return lead.GetDifference() > lead.GetMargin() }

func (h heat) testLeads(courses map[*cachegridv1.Cell]*course) {
	h.found.LeadsTested = true
	least := leastCorrelation(h.found)
	for _, metric := range Metrics {
		best, ranking := metric.Best(h.found), h.ranked(metric)
		for _, cell := range ranking[1:] {
			lead := &cachegridv1.Lead{Policy: cell.GetPolicy(), Difference: best.GetRatio() - metric.Of(cell.GetMetrics())}
			if lead.GetDifference() == 0 {
				continue
			}
			if lead.Margin = margin(courses[ranking[0]].stretches, courses[cell].stretches, metric, least); !stands(lead) {
				best.TiedPolicies = append(best.TiedPolicies, cell.GetPolicy())
			}
			if best.GetLeadOverNext() == nil {
				best.LeadOverNext = lead
			}
			if cell == h.lru {
				best.LeadOverLru = lead
			}
		}
	}
}

// leastCorrelation allows for a cache that turns over only a few times in the log. One chance eviction
// then causes misses, and further evictions, for longer than neighbouring batches can show. The factor
// is measured: without it, equal policies at half the footprint are told apart in a fifth of short traces.
func leastCorrelation(size *cachegridv1.SizeFindings) float64 {
	const factor, most = 2, 0.5
	return min(factor*float64(size.GetFilledAtRequest())/float64(size.GetReference().GetRequests()), most)
}

// margin returns half the 95% interval of the difference between two cells' ratios, by batch means.
// Both saw the same requests, so the differences are paired, and the workload's own swings cancel.
// Products are rounded before they are added, so that no processor fuses the two.
func margin(a, b []tally, metric Metric, leastCorrelation float64) float64 {
	differences, requested := make([]share, len(a)), 0.0
	for i := range a {
		differences[i] = share{a[i][metric.place].hit - b[i][metric.place].hit, a[i][metric.place].requested}
		requested += differences[i].requested
	}
	// Until the caches are full, they cannot differ. That says nothing of the noise afterwards.
	start := slices.IndexFunc(differences, func(d share) bool { return d.hit != 0 })
	differences = differences[max(0, min(start, len(differences)-fewestBatches)):]

	batches := make([]share, min(len(differences), mostBatches))
	var total share
	for i, d := range differences {
		batch := &batches[i*len(batches)/len(differences)]
		*batch, total = share{batch.hit + d.hit, batch.requested + d.requested}, share{total.hit + d.hit, total.requested + d.requested}
	}
	var squares, lagged, before float64
	for _, batch := range batches {
		residual := batch.hit - float64(total.ratio()*batch.requested)
		squares, lagged, before = squares+float64(residual*residual), lagged+float64(residual*before), residual
	}
	if squares == 0 {
		return 0
	}
	// What correlation is left between neighbours widens the interval, as in a first-order autoregression.
	// Its estimate from n values is too low by about (1 + 3ρ) / n.
	n, correlation := float64(len(batches)), lagged/squares
	correlation = min(max(correlation+(1+float64(3*correlation))/n, leastCorrelation), mostCorrelation)
	return studentT[len(batches)-fewestBatches] * math.Sqrt(squares*n/(n-1)*(1+correlation)/(1-correlation)) / max(requested, 1)
}

// Front returns the policies that are the best at a size, or tied with it. It is empty where nothing can be ranked.
func (w Words) Front(size *cachegridv1.SizeFindings, metric Metric) []string {
	if w.GetTooShort() || size.GetRivals() == 1 {
		return nil
	}
	return slices.Concat(metric.Best(size).GetPolicies(), metric.Best(size).GetTiedPolicies())
}

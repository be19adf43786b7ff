package findings

import (
	"cmp"
	"slices"

	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// scores leaves out a policy that lacks a size, for a mean over other sizes is not comparable.
func (c contest) scores(sizes []*cachegridv1.SizeFindings) []*cachegridv1.Score {
	var scores []*cachegridv1.Score
	for _, curve := range c.online {
		if len(curve.Cells) < len(sizes) {
			continue
		}
		scores = append(scores, meanScore(curve.Policy, len(sizes), func(metric Metric, i int) float64 {
			best := metric.Best(sizes[i]).GetRatio()
			if best == 0 {
				return 1
			}
			return metric.Of(curve.Cells[i].GetMetrics()) / best
		}))
	}
	return ranked(scores)
}

// meanScores counts a trace once, even if it is in the grid under two names.
func meanScores(traces []*cachegridv1.TraceFindings) []*cachegridv1.Score {
	firstName := map[string]string{}
	var all []*cachegridv1.Score
	for _, trace := range traces {
		if _, seen := firstName[trace.GetTrace()]; !seen {
			firstName[trace.GetTrace()] = trace.GetTraceName()
		}
		if firstName[trace.GetTrace()] == trace.GetTraceName() {
			all = append(all, trace.GetScores()...)
		}
	}
	return meansOf(all, len(firstName))
}

// meansOf returns the mean of each policy that has so many scores.
func meansOf(all []*cachegridv1.Score, count int) []*cachegridv1.Score {
	byPolicy := map[string][]*cachegridv1.Ratios{}
	var policies []string
	for _, score := range all {
		if byPolicy[score.GetPolicy()] == nil {
			policies = append(policies, score.GetPolicy())
		}
		byPolicy[score.GetPolicy()] = append(byPolicy[score.GetPolicy()], score.GetScore())
	}
	var scores []*cachegridv1.Score
	for _, policy := range policies {
		if each := byPolicy[policy]; len(each) == count {
			scores = append(scores, meanScore(policy, count, func(metric Metric, i int) float64 { return metric.Of(each[i]) }))
		}
	}
	return ranked(scores)
}

// cumulativeScores normalizes each rival's cumulative curve by the highest at each point, as Murta et al. do.
func cumulativeScores(rivals []*cachegridv1.Cell, courses map[*cachegridv1.Cell]*course) []*cachegridv1.Score {
	points := len(courses[rivals[0]].stretches)
	best := make([]tally, points)
	for _, cell := range rivals {
		for i, sum := range courses[cell].cumulative() {
			for m := range sum {
				best[i][m].hit = max(best[i][m].hit, sum[m].hit)
			}
		}
	}
	var scores []*cachegridv1.Score
	for _, cell := range rivals {
		sums := courses[cell].cumulative()
		scores = append(scores, meanScore(cell.GetPolicy(), points, func(metric Metric, i int) float64 {
			if best[i][metric.place].hit == 0 {
				return 1
			}
			return sums[i][metric.place].hit / best[i][metric.place].hit
		}))
	}
	return scores
}

func meanScore(policy string, count int, term func(metric Metric, i int) float64) *cachegridv1.Score {
	mean := func(metric Metric) float64 {
		sum := 0.0
		for i := range count {
			sum += term(metric, i)
		}
		return sum / float64(count)
	}
	return &cachegridv1.Score{Policy: policy, Score: &cachegridv1.Ratios{Hr: mean(HR), Bhr: mean(BHR), Dsr: mean(DSR)}}
}

func ranked(scores []*cachegridv1.Score) []*cachegridv1.Score {
	slices.SortStableFunc(scores, func(a, b *cachegridv1.Score) int { return cmp.Compare(b.GetScore().GetHr(), a.GetScore().GetHr()) })
	return scores
}

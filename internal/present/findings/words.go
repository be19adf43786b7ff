package findings

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/cachegrid/cachegrid/internal/cluster/grid"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// mostNamed keeps a tie among many policies to one line.
const mostNamed = 3

// Words puts one trace's findings into the words that the terminal and the report share.
type Words struct{ *cachegridv1.TraceFindings }

// Percent returns, say, "41.20%".
func Percent(ratio float64) string { return fmt.Sprintf("%.2f%%", 100*ratio) }

// Points returns a difference of ratios in percentage points. Only none at all reads as 0.
func Points(difference float64) string {
	if difference != 0 && math.Abs(difference) < 0.00005 {
		return "<0.01"
	}
	return fmt.Sprintf("%.2f", 100*difference)
}

// Names lists the first few policies, and counts the rest.
func Names(policies []string) string {
	switch {
	case len(policies) == 0:
		return "none hits"
	case len(policies) > mostNamed:
		return fmt.Sprintf("%s and %d more", strings.Join(policies[:mostNamed-1], ", "), len(policies)-mostNamed+1)
	}
	return strings.Join(policies, ", ")
}

// Name returns a policy without the rules that all its rivals share.
func (w Words) Name(policy string) string {
	if w.GetRules() == "" || strings.Contains(w.GetRules(), mixedRules) {
		return policy
	}
	return grid.WithoutRules(policy)
}

// List is Names of the policies as Name gives them.
func (w Words) List(policies []string) string {
	names := make([]string, len(policies))
	for i, policy := range policies {
		names[i] = w.Name(policy)
	}
	return Names(names)
}

// Amount returns a capacity with its unit.
func (w Words) Amount(capacity int64) string {
	switch {
	case !w.GetCountsObjects():
		return humanize.IBytes(uint64(capacity))
	case capacity == 1:
		return "1 object"
	}
	return humanize.Comma(capacity) + " objects"
}

// Size returns a size as typed, and what it comes to if it is a share.
func (w Words) Size(typed string, capacity int64) string {
	if w.GetHierarchical() {
		return strings.TrimPrefix(typed+" = ", " = ") + w.Amount(capacity) + " in all"
	}
	if !strings.HasSuffix(typed, "%") {
		return typed
	}
	return typed + " = " + w.Amount(capacity)
}

// Telling returns the metrics that say something of their own: without sizes BHR is HR, and
// modelled delays only mix the two.
func (w Words) Telling() []Metric {
	metrics := []Metric{HR}
	if !w.GetCountsObjects() {
		metrics = append(metrics, BHR)
	}
	if w.GetModelledDelayShare() < 1 {
		metrics = append(metrics, DSR)
	}
	return metrics
}

// Gain returns the points gained over LRU, with their interval if there is one.
func Gain(best *cachegridv1.Best) string {
	switch {
	case best.GainOverLru == nil:
		return "-"
	case best.GetGainOverLru() == 0:
		return "0"
	}
	gain := strings.Replace("+"+Points(best.GetGainOverLru()), "+<", "<", 1)
	if lead := best.GetLeadOverLru(); lead != nil {
		gain += " ± " + Points(lead.GetMargin())
	}
	return gain
}

// Match returns the size that LRU needs to match the best at a capacity, unless they may be equal.
func (w Words) Match(best *cachegridv1.Best, capacity int64) string {
	match := best.GetLruMatch()
	switch {
	case match == nil || w.GetTooShort() || best.GetLeadOverLru() != nil && !stands(best.GetLeadOverLru()):
		return "-"
	case match.ExactCapacity != nil:
		return fmt.Sprintf("%s (%.1f×)", w.Amount(match.GetExactCapacity()), float64(match.GetExactCapacity())/float64(capacity))
	case match.Capacity == nil:
		return "over " + w.Amount(match.GetShortCapacity())
	case match.GetCapacity() < capacity:
		return "only " + w.Amount(match.GetCapacity())
	}
	return fmt.Sprintf("about %s (%.1f×)", w.Amount(match.GetInterpolatedCapacity()), float64(match.GetInterpolatedCapacity())/float64(capacity))
}

// Leaders returns the policies with the highest score for a metric, and that score.
func Leaders(scores []*cachegridv1.Score, metric Metric) (policies []string, highest float64) {
	for _, score := range scores {
		switch figure := metric.Of(score.GetScore()); {
		case figure > highest:
			policies, highest = []string{score.GetPolicy()}, figure
		case figure == highest:
			policies = append(policies, score.GetPolicy())
		}
	}
	return policies, highest
}

// Score keeps 1.000 for a policy that is the best at every size.
func Score(score float64) string {
	if score < 1 {
		score = min(score, 0.999)
	}
	return fmt.Sprintf("%.3f", score)
}

// Hits tells whether any policy has a figure above 0, without which there is nothing to rank.
func (w Words) Hits() bool {
	return slices.ContainsFunc(w.GetSizes(), func(size *cachegridv1.SizeFindings) bool { return size.GetHr().GetRatio() > 0 })
}

// Target returns a sentence on the smallest size that reaches a target.
func (w Words) Target(target *cachegridv1.TargetFinding) string {
	goal := strings.ToUpper(target.GetMetric()) + " " + strconv.FormatFloat(100*target.GetRatio(), 'g', 10, 64) + "%"
	first := target.GetPolicies()[0]
	if target.GetRatio() > target.GetCeiling() {
		return fmt.Sprintf("%s is out of reach: an infinite cache has %s.", goal, Percent(target.GetCeiling()))
	}
	if first.Capacity == nil {
		return fmt.Sprintf("%s is not reached at any measured size, up to %s.", goal, w.Amount(w.GetSizes()[len(w.GetSizes())-1].GetCapacity()))
	}
	var policies []string
	for _, reach := range target.GetPolicies() {
		if reach.GetCapacity() == first.GetCapacity() && (!w.GetHierarchical() || reach.GetSize() == first.GetSize()) {
			policies = append(policies, w.Name(reach.GetPolicy()))
		}
	}
	sentence := fmt.Sprintf("%s is first reached at %s, by %s", goal, w.Size(first.GetSize(), first.GetCapacity()), Names(policies))
	if first.InterpolatedCapacity != nil {
		sentence += fmt.Sprintf("; interpolated, %s needs about %s", w.Name(first.GetPolicy()), w.Amount(first.GetInterpolatedCapacity()))
	}
	if first.GetFallsBack() {
		sentence += fmt.Sprintf("; %s falls below it again at a larger size", w.Name(first.GetPolicy()))
	}
	return sentence + "."
}

// Bound names what the gaps are measured to.
func (w Words) Bound() string {
	if w.GetHierarchical() {
		return "The bound is an infinite cache."
	}
	var loose []string
	for _, size := range w.GetSizes() {
		if size.GetHr().GetBound() == LooseBound {
			loose = append(loose, size.GetSize())
		}
	}
	switch len(loose) {
	case 0:
		return "The bound is " + TightBound + "."
	case len(w.GetSizes()):
		if w.expires() {
			return "The bound is an infinite cache under the same rules."
		}
		return "The bound is an infinite cache; the policy " + TightBound + " gives a tighter one."
	}
	return fmt.Sprintf("The bound is %s, but an infinite cache at %s.", TightBound, strings.Join(loose, ", "))
}

// Ties names the policies that cannot be told apart from the highest at a size, or says why that is not known.
func (w Words) Ties(size *cachegridv1.SizeFindings, metric Metric) string {
	switch tied := metric.Best(size).GetTiedPolicies(); {
	case size.GetRivals() == 1:
		return "no rival"
	case !size.GetLeadsTested():
		return "not tested"
	case len(tied) > 0:
		return w.List(tied)
	}
	return "-"
}

// EntropyRankings returns the sizes at which there are trees to rank.
func (w Words) EntropyRankings() []*cachegridv1.SizeFindings {
	return w.sizesWhere(func(size *cachegridv1.SizeFindings) bool { return len(size.GetByEntropy()) > 1 })
}

// Bits returns the entropy that leaves a tree, and which kind it is.
func Bits(tree *cachegridv1.EntropyLeft) string {
	if tree.GetAverage() {
		return fmt.Sprintf("%.3f bits, sliding", tree.GetEntropy())
	}
	return fmt.Sprintf("%.3f bits", tree.GetEntropy())
}

package findings

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"

	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// farFromLog is the gap between the logged hit ratio and ours that is pointed out.
const farFromLog = 0.05

// Caveats returns what a reader must know before acting on the findings.
func (w Words) Caveats() []string {
	if len(w.GetSizes()) == 0 {
		return []string{"No online policy has figures, so there is nothing to compare."}
	}
	var caveats []string
	if w.GetEstimated() {
		caveats = append(caveats, "Between policies that are close, estimates from a sample may give the wrong order.")
		caveats = append(caveats, w.GetSampleWarnings()...)
	}
	if missing := w.GetCellsMissing(); missing > 0 {
		caveats = append(caveats, fmt.Sprintf("Cells without figures are left out (%d), and one of them may be better.", missing))
	}
	if !slices.ContainsFunc(w.GetSizes(), func(size *cachegridv1.SizeFindings) bool { return size.GetHr().GainOverLru != nil }) {
		baseline := "plain " + Baseline
		if w.GetHierarchical() {
			baseline += " in every cache"
		}
		caveats = append(caveats, "There are no figures of "+baseline+" to compare with.")
	}
	for _, metric := range w.Telling() {
		if fall := w.fall(metric); fall != "" && !w.GetTooShort() {
			caveats = append(caveats, fall)
			break
		}
	}
	return said(append(caveats, w.untested(), w.coldStart(), w.neverFull(), w.againstLog())...)
}

// fall warns of the first size at which a larger cache does clearly worse, whatever the policy.
func (w Words) fall(metric Metric) string {
	const clearly = 0.001
	sizes := w.GetSizes()
	for i := 1; i < len(sizes) && !w.GetHierarchical() && w.GetCellsMissing() == 0; i++ {
		if metric.Best(sizes[i]).GetRatio() < metric.Best(sizes[i-1]).GetRatio()-clearly {
			return fmt.Sprintf("The best %s is lower at %s than at %s. That can happen when a larger cache admits larger objects.",
				metric.Short(), sizes[i].GetSize(), sizes[i-1].GetSize())
		}
	}
	return ""
}

// said leaves out the sentences that have nothing to say.
func said(sentences ...string) []string {
	return slices.DeleteFunc(sentences, func(sentence string) bool { return sentence == "" })
}

func (w Words) sizesWhere(holds func(*cachegridv1.SizeFindings) bool) []*cachegridv1.SizeFindings {
	return slices.DeleteFunc(slices.Clone(w.GetSizes()), func(size *cachegridv1.SizeFindings) bool { return !holds(size) })
}

func (w Words) label(size *cachegridv1.SizeFindings) string {
	return w.Size(size.GetSize(), size.GetCapacity())
}

func (w Words) untested() string {
	untested := w.sizesWhere(func(size *cachegridv1.SizeFindings) bool { return size.GetRivals() > 1 && !size.GetLeadsTested() })
	switch {
	case len(untested) == 0 || w.GetTooShort():
		return ""
	case w.GetWindows() < fewestBatches:
		return fmt.Sprintf("No lead is tested, so any may be chance: that takes %d windows, and there are %d. Use a shorter --window.", fewestBatches, w.GetWindows())
	}
	return fmt.Sprintf("At %d of the %d sizes no lead is tested, so any may be chance: the windows are too many to read, or too uneven.", len(untested), len(w.GetSizes()))
}

// coldStart speaks of the smallest size that fills late, or in a hierarchy the first.
func (w Words) coldStart() string {
	late := w.sizesWhere(func(size *cachegridv1.SizeFindings) bool { return fillsLate(size, w.GetWarmupRequests()) })
	if len(late) == 0 || w.GetTooShort() {
		return ""
	}
	size, best := late[0], late[0].GetHr()
	share := float64(size.GetFilledAtRequest()-w.GetWarmupRequests()) / float64(size.GetReference().GetRequests())
	sentence := fmt.Sprintf("A cold start shapes the figures at %s, where the cache is full only after %.0f%% of the requests", w.label(size), 100*share)
	if len(late) > 1 {
		sentence += ", and at larger sizes"
	}
	if after := size.GetReferenceAfterFill(); after != nil {
		sentence += fmt.Sprintf(". From then on %s has an HR of %s (%s over all)", w.Name(size.GetReferencePolicy()), Percent(after.GetHr()), Percent(size.GetReference().GetHr()))
		if best.RatioAfterFill != nil && best.GetPolicies()[0] != size.GetReferencePolicy() {
			sentence += fmt.Sprintf(", and %s %s (%s)", w.Name(best.GetPolicies()[0]), Percent(best.GetRatioAfterFill()), Percent(best.GetRatio()))
		}
	}
	return sentence + "; --warmup leaves the start out."
}

func (w Words) neverFull() string {
	never := w.sizesWhere(func(size *cachegridv1.SizeFindings) bool {
		return size.FilledAtRequest != nil && size.GetFilledAtRequest() == 0
	})
	if len(never) == 0 {
		return ""
	}
	cache, where := "cache", w.label(never[0])
	if w.GetHierarchical() {
		cache = "root"
	} else if len(never) > 1 {
		where += " and above"
	}
	return fmt.Sprintf("At %s the %s never fills, so the log is too short to show what it would evict.", where, cache)
}

// againstLog holds the logged hit ratio against the range of ours, for the real cache's size is not known.
func (w Words) againstLog() string {
	byHR := func(a, b *cachegridv1.SizeFindings) int {
		return cmp.Compare(a.GetReference().GetHr(), b.GetReference().GetHr())
	}
	lowest, highest := slices.MinFunc(w.GetSizes(), byHR), slices.MaxFunc(w.GetSizes(), byHR)
	m := lowest.GetReference()
	if m == nil || m.LoggedHr == nil {
		return ""
	}
	logged := "The log's own hit ratio is " + Percent(m.GetLoggedHr())
	if m.GetLoggedRequests() < m.GetRequests() {
		logged += fmt.Sprintf(" (of the %s requests with a cache status)", humanize.Comma(m.GetLoggedRequests()))
	}
	ours := func(size *cachegridv1.SizeFindings) string {
		return fmt.Sprintf("the %s of %s at %s", Percent(size.GetReference().GetHr()), w.Name(size.GetReferencePolicy()), w.label(size))
	}
	switch hr := m.GetLoggedHr(); {
	case hr > w.GetCeiling().GetHr()+farFromLog:
		return fmt.Sprintf("%s, far above even the %s of an infinite cache. The real cache started warm, or keeps copies for longer.", logged, Percent(w.GetCeiling().GetHr()))
	case hr > highest.GetReference().GetHr()+farFromLog:
		return fmt.Sprintf("%s, far above %s. The real cache may be larger, or have started warm.", logged, ours(highest))
	case hr < m.GetHr()-farFromLog:
		return fmt.Sprintf("%s, far below %s. The real cache may be smaller, or have TTLs or rules that this replay lacks; see --ttl.", logged, ours(lowest))
	}
	return ""
}

package sim

import (
	"fmt"

	"github.com/cachegrid/cachegrid/pkg/trace"
)

// Below the first of each pair a sample is refused, and below the second it carries a warning.
const (
	fewestSampledObjects, fewSampledObjects = 100, 1000
	fewestCachedObjects, fewCachedObjects   = 10, 100
)

// CheckSample reports whether a share of a trace's objects, between 0 and 1, can say anything of a cache.
func CheckSample(rate float64, capacity int64, info trace.Info) error {
	if !(rate > 0 && rate < 1) {
		return fmt.Errorf("%v is not a share between 0 and 1", rate)
	}
	if objects := int64(float64(info.Objects) * rate); objects < fewestSampledObjects {
		return fmt.Errorf("%v of %d objects is %d, and an estimate needs %d; sample more, or not at all", rate, info.Objects, objects, fewestSampledObjects)
	}
	if objects := cachedObjects(rate, capacity, info); objects < fewestCachedObjects {
		return fmt.Errorf("%v of a capacity of %d holds %d objects of the mean size, and an estimate needs %d; sample more, or use a larger size",
			rate, capacity, objects, fewestCachedObjects)
	}
	return nil
}

// cachedObjects returns how many objects of the mean size a scaled cache holds.
func cachedObjects(rate float64, capacity int64, info trace.Info) int64 {
	return int64(ratio(min(capacity, info.Footprint), info.Footprint) * float64(info.Objects) * rate)
}

// warnings says which of a result's figures deserve more doubt than usual.
func (e *estimator) warnings(result Result) []string {
	const (
		materialHR           = 0.003
		materialBytes        = 0.02
		fewReused            = 1000
		fewRequestsInAWindow = 200
	)
	cell, info := e.cell, e.base.Info()
	var warnings []string
	warnIf := func(holds bool, warning string) {
		if holds {
			warnings = append(warnings, warning)
		}
	}
	warnIf(e.objects < fewSampledObjects,
		fmt.Sprintf("The sample has under %d objects, so every ratio may be several points off.", fewSampledObjects))
	warnIf(e.couldHit < fewReused && result.Ceiling.Requests > 0,
		fmt.Sprintf("Under %d of the sample's measured requests could hit, so every ratio may be several points off.", fewReused))
	warnIf(cachedObjects(cell.Sample, cell.Capacity, info) < fewCachedObjects,
		fmt.Sprintf("The scaled cache holds under %d objects, so every ratio may be several points off.", fewCachedObjects))
	warnIf(e.newcomers.doubtfulHits() > materialHR*float64(result.Requested.Requests),
		"The policy evicts new objects within a few misses, which a sample cannot resolve, so every ratio may be several points off.")
	scalable, says := cell.Policy.(interface{ ScalesDown() bool })
	warnIf(says && !scalable.ScalesDown(),
		"A parameter of the policy counts requests or objects, and is not scaled to the sample, so every ratio may be several points off.")

	// One object of a tenth of the cache disturbs it far more than the same object does the real one.
	var outsized int64
	for _, reused := range e.reusedBySize {
		if mean := reused.Bytes / max(reused.Requests, 1); mean > max(e.scaled/10, 1) && mean <= cell.Capacity {
			outsized += reused.Bytes
		}
	}
	warnIf(ratio(outsized, result.Requested.Bytes) > materialBytes,
		"Many bytes are in objects too large for the scaled cache, so BHR and DSR may be several points off.")
	warnIf(result.Windows > 1 && e.info.Requests-e.edges.warmup < fewRequestsInAWindow*int64(result.Windows),
		fmt.Sprintf("The sample has under %d requests a window, so the windows' ratios are mostly noise; totals are not affected.", fewRequestsInAWindow))
	return warnings
}

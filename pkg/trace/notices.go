package trace

import (
	"fmt"
	"strings"
)

// driftBytes is the most by which headers usually make two replies for one object differ.
const driftBytes = 256

// noticeCutLine speaks once, however many files end that way.
func (r *report) noticeCutLine(file string) {
	if !r.cutNoticed {
		r.cutNoticed = true
		r.notice(fmt.Sprintf("The last line of %s has no line end. It is read as it stands, so if the file was cut off, its key or size may be too short.", file))
	}
}

// noticeSignsOfMisreading points out what a misread file looks like once it is a trace.
func (a *idAssigner) noticeSignsOfMisreading(h *history) {
	const enough = 20
	if h.rows >= enough && int64(a.objects.Len()) == h.rows {
		a.report.notice("No object is requested twice, so no cache can have a hit. Check that this is a log, and what is taken for the key.")
	}
	if h.drifts >= enough && h.drifts*100 > h.rows {
		a.report.notice(fmt.Sprintf("%d requests are misses because their object's size changed by at most %d bytes. "+
			"If the logged sizes include headers, use --size-change first, or a --log-format with %%O or $bytes_sent.", h.drifts, driftBytes))
	}
}

// noticeRanges gives the share of each rule.
func (a *idAssigner) noticeRanges(h *history) {
	counts := a.ranges
	counts.whole, counts.uncacheable = counts.whole+h.ranges.whole, counts.uncacheable+h.ranges.uncacheable
	total := counts.whole + counts.own + counts.sliced + counts.uncacheable
	var shares []string
	for _, rule := range []struct {
		count int64
		text  string
	}{
		{counts.whole, "count as requests for the whole object, whose size is known"},
		{counts.own, "count as objects of their own, since the whole size is not known"},
		{counts.sliced, "are cut into slices"},
		{counts.uncacheable, "are uncacheable, since the log does not say which bytes were sent (log Content-Range)"},
	} {
		if rule.count > 0 {
			shares = append(shares, fmt.Sprintf("%.4g%% %s", 100*float64(rule.count)/float64(total), rule.text))
		}
	}
	if total > 0 {
		a.report.notice(fmt.Sprintf("Ranges are %d of the %d kept lines: %s.", total, a.report.counts[kept], strings.Join(shares, "; ")))
	}
}

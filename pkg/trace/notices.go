package trace

import "fmt"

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
	if h.requests >= enough && int64(a.objects.Len()) == h.requests {
		a.report.notice("No object is requested twice, so no cache can have a hit. Check that this is a log, and what is taken for the key.")
	}
	if h.drifts >= enough && h.drifts*100 > h.requests {
		a.report.notice(fmt.Sprintf("%d requests are misses because their object's size changed by at most %d bytes. "+
			"If the logged sizes include headers, use --size-change first, or a --log-format with %%O or $bytes_sent.", h.drifts, driftBytes))
	}
}

package policy

// Logs give a fetch's whole delay, so a small fetch stands for the latency.
const (
	smallFetchBytes = 2048
	hostSmoothing   = 8 // a sample weighs 1/8
)

const hostEstimateNotes = "Logs do not give connection times, so the estimates are ours. Each miss is a sample for its origin host, smoothed with weight 1/8. " +
	"The delay of a fetch of up to 2048 bytes is a sample of latency; until a host has one, its latency is its least delay. A delay of 0 counts as 1 µs. A trace without hosts has one."

// hostEstimate is what the fetches from one origin host have shown.
type hostEstimate struct {
	latency   float64 // microseconds; 0 before the first fetch
	bandwidth float64 // bytes per microsecond; 0 before the first sample
	hadSmall  bool
}

func (h *hostEstimate) observe(r *request) {
	delay := float64(max(r.delay, 1))
	switch {
	case r.size <= smallFetchBytes && h.hadSmall:
		h.latency = smoothed(h.latency, delay)
	case r.size <= smallFetchBytes:
		h.latency, h.hadSmall = delay, true
	case !h.hadSmall && (h.latency == 0 || delay < h.latency):
		h.latency = delay
	case delay > h.latency:
		h.bandwidth = smoothed(h.bandwidth, float64(r.size)/(delay-h.latency))
	}
}

func smoothed(estimate, sample float64) float64 {
	if estimate == 0 {
		return sample
	}
	return estimate + float64((sample-estimate)/hostSmoothing)
}

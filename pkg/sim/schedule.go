package sim

import (
	"fmt"

	"github.com/cachegrid/cachegrid/internal/engine/units"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

const (
	// maxWindows bounds what one cell stores, far above what a chart can show.
	maxWindows = 100_000
	// The default window is the shortest round one that gives at most
	// defaultWindows, and is long enough for a ratio to mean something.
	defaultWindows        = 100
	shortestDefaultWindow = 100
)

// Schedule says which requests are measured, and how they divide into windows.
// Each field is a number of requests ("50000"), a share of the trace's
// requests ("10%") or a span of trace time ("15m", "7d").
type Schedule struct {
	// Warmup fills the cache and is not measured. Empty means none.
	Warmup string
	// Window is a round number of requests that gives up to 100 windows, if empty.
	Window string
}

// Check reports whether the schedule suits a trace. An error starts with
// "warmup: " or "window: ".
func (s Schedule) Check(info trace.Info) error {
	_, err := s.resolve(info)
	return err
}

// span is a number of requests or of microseconds; at most one is not zero.
type span struct{ requests, microseconds int64 }

type resolvedSchedule struct{ warmup, window span }

func (s Schedule) resolve(info trace.Info) (resolvedSchedule, error) {
	warmup, err := resolveWarmup(s.Warmup, info)
	if err != nil {
		return resolvedSchedule{}, fmt.Errorf("warmup: %w", err)
	}
	window, err := resolveWindow(s.Window, info, warmup)
	if err != nil {
		return resolvedSchedule{}, fmt.Errorf("window: %w", err)
	}
	return resolvedSchedule{warmup, window}, nil
}

func resolveWarmup(text string, info trace.Info) (span, error) {
	if text == "" {
		return span{}, nil
	}
	warmup, err := parseSpan(text, info)
	switch {
	case err != nil:
		return span{}, err
	case warmup.requests >= info.Requests:
		return span{}, fmt.Errorf("%q leaves nothing to measure: the trace has %d requests", text, info.Requests)
	case warmup.microseconds > info.LastTime-info.FirstTime:
		return span{}, fmt.Errorf("%q leaves nothing to measure: the trace lasts %g s", text, float64(info.LastTime-info.FirstTime)/1e6)
	}
	return warmup, nil
}

func resolveWindow(text string, info trace.Info, warmup span) (span, error) {
	measured := info.Requests - warmup.requests
	if text == "" {
		return span{requests: defaultWindow(measured)}, nil
	}
	window, err := parseSpan(text, info)
	switch {
	case err != nil:
		return span{}, err
	case window == span{}:
		return span{}, fmt.Errorf("%q is empty: a window is at least one request or one microsecond", text)
	}
	if windows := (resolvedSchedule{warmup, window}).mostWindows(info); windows > maxWindows {
		return span{}, fmt.Errorf("%q makes %d windows, and the limit is %d; use a longer one", text, windows, maxWindows)
	}
	return window, nil
}

// MostWindows returns a bound on the number of windows. Its errors are those of Check.
func (s Schedule) MostWindows(info trace.Info) (int64, error) {
	resolved, err := s.resolve(info)
	if err != nil {
		return 0, err
	}
	return resolved.mostWindows(info), nil
}

func (s resolvedSchedule) mostWindows(info trace.Info) int64 {
	measured := info.Requests - s.warmup.requests
	if s.window.requests > 0 {
		return (measured-1)/s.window.requests + 1
	}
	return min((info.LastTime-info.FirstTime-s.warmup.microseconds)/s.window.microseconds+1, measured)
}

func defaultWindow(requests int64) int64 {
	for decade := int64(shortestDefaultWindow); ; decade *= 10 {
		for _, length := range []int64{decade, 2 * decade, 5 * decade} {
			if length*defaultWindows >= requests {
				return length
			}
		}
	}
}

func parseSpan(text string, info trace.Info) (span, error) {
	if number, unit, err := units.Split(text); err == nil {
		if unit == "%" {
			requests, err := units.Percent(number, info.Requests)
			return span{requests: requests}, err
		}
		if unit == "" && number.IsInt() {
			requests, err := units.Scale(number, 1)
			return span{requests: requests}, err
		}
	}
	duration, err := units.Duration(text)
	if err != nil {
		return span{}, fmt.Errorf("%q is not a number of requests (50000), a percentage (10%%) or a duration (15m)", text)
	}
	if !info.HasTimes {
		return span{}, fmt.Errorf("%q is a duration, but the trace has no times; give a number of requests", text)
	}
	return span{microseconds: duration.Microseconds()}, nil
}

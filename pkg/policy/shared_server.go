package policy

import (
	"errors"

	"github.com/cachegrid/cachegrid/internal/engine/rules"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// Servers' clocks count microseconds.
const (
	millisecond int64 = 1000
	second            = 1000 * millisecond
	minute            = 60 * second
)

var serverKeyLength = intParam("key-length", "The mean length of a key in bytes, which a trace does not keep.", 16, 0, 1<<16)

// registerServer adds what the models of real servers have in common.
func registerServer(d definition) {
	d.MayRefuse = true
	d.CheckedAgainst = "The server's source; the real server's hit ratios (docs/servers.md)."
	d.unscaled = func(arguments) bool { return true } // its timers do a fixed amount of work, and its pages have a fixed size
	d.checkTrace = func(_ arguments, info trace.Info) error {
		switch {
		case !info.HasTimes:
			return errors.New("the server goes by the clock, and the trace has no times")
		case !info.HasSizes:
			return errors.New("the server counts bytes, and the trace has no sizes")
		}
		return nil
	}
	register(d)
}

// serverClock is the time of a server that starts with its first request. It
// counts from the start of that minute, so its seconds and minutes are the log's.
type serverClock struct {
	now     int64
	origin  int64
	started bool
}

// advance moves the clock to a logged time, but never back. It reports whether this is the first.
func (c *serverClock) advance(time int64) (first bool) {
	const farthest = 1 << 52 // 142 years, within which a float64 holds every microsecond
	time = min(max(time, -rules.Forever), rules.Forever)
	if first = !c.started; first {
		c.started, c.origin = true, time-(time%minute+minute)%minute
	}
	c.now = max(c.now, min(time-c.origin, farthest))
	return first
}

func (c *serverClock) Columns() trace.Columns { return trace.Times }

// wholeSecond rounds a time of a serverClock down.
func wholeSecond(time int64) int64 { return time - time%second }

// periodParam is a duration of at least a millisecond.
func periodParam(name, meaning, initial string) param[int64] {
	p := durationParam(name, meaning, initial)
	duration := p.parse
	p.parse = func(text string) (int64, error) {
		period, err := duration(text)
		if err == nil && period < millisecond {
			return 0, errors.New("it must be at least 1ms")
		}
		return period, err
	}
	return p
}

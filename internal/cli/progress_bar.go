package cli

import (
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"
)

const (
	barWidth = 40
	// lineInterval is so long that a script which reads a short run's standard error sees no progress.
	lineInterval = 30 * time.Second
	// settling is how long work runs before its pace says anything.
	settling = 2 * time.Second
)

// progress is on standard error: a bar that vanishes when it ends, or off a terminal a line now and then.
type progress struct {
	label  string
	detail decor.Decorator
	// total is 0 if it is not known.
	total int64
	done  atomic.Int64
	start time.Time
	// first is the first step. The pace is taken from there, as what comes before is mostly done only once.
	first atomic.Pointer[step]

	bar  *mpb.Bar // nil off a terminal
	stop func()
}

type step struct {
	at   time.Time
	done int64
}

func newProgress(label string, total int64, detail decor.Decorator) *progress {
	p := &progress{label: label, detail: detail, total: total, start: time.Now()}
	if !term.IsTerminal(int(os.Stderr.Fd())) {
		p.printLines(os.Stderr, lineInterval)
		return p
	}
	container := mpb.New(mpb.WithOutput(os.Stderr), mpb.WithWidth(barWidth))
	// A bar that is made with no total stays when it is full, as it must until the server has answered.
	p.bar = container.AddBar(0, mpb.PrependDecorators(decor.Name(label)),
		mpb.AppendDecorators(detail, decor.Any(func(decor.Statistics) string { return "  " + p.times() })))
	p.bar.SetTotal(total, false)
	p.stop = func() {
		p.bar.Abort(true)
		container.Wait()
	}
	return p
}

func (p *progress) printLines(out io.Writer, interval time.Duration) {
	var printing sync.WaitGroup
	ended := make(chan struct{})
	p.stop = func() {
		close(ended)
		printing.Wait()
	}
	printing.Go(func() {
		for ticks := time.Tick(interval); ; {
			select {
			case <-ticks:
				detail, _ := p.detail.Decor(decor.Statistics{Total: p.total, Current: p.done.Load()})
				fmt.Fprintf(out, "%s: %s, %s\n", p.label, detail, p.times())
			case <-ended:
				return
			}
		}
	})
}

// times says how long it has taken, and how long the rest would at the same pace.
func (p *progress) times() string {
	text, done, first := time.Since(p.start).Round(time.Second).String(), p.done.Load(), p.first.Load()
	if first == nil || done <= first.done || done >= p.total || time.Since(first.at) < settling {
		return text
	}
	left := time.Duration(min(float64(time.Since(first.at))*float64(p.total-done)/float64(done-first.done), 1<<62))
	return fmt.Sprintf("%s, about %s left", text, max(left.Round(time.Second), time.Second))
}

func (p *progress) add(amount int64) {
	if done := p.done.Add(amount); done > 0 && p.first.Load() == nil {
		p.first.Store(&step{time.Now(), done})
	}
	if p.bar != nil {
		p.bar.IncrInt64(amount)
	}
}

// end may be called on nil, and twice.
func (p *progress) end() {
	if p != nil && p.stop != nil {
		p.stop()
		p.stop = nil
	}
}

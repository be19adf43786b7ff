package cli

import (
	"context"
	"fmt"
	"os"
	"sync/atomic"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"

	"github.com/cachegrid/cachegrid/internal/cluster/client"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

const barWidth = 40

// progress is a bar on standard error that vanishes when it ends. Off a
// terminal it is nil, and its methods do nothing.
type progress struct {
	container *mpb.Progress
	bar       *mpb.Bar
}

// newProgress starts a bar. A total of 0 means that it is not known.
func newProgress(label string, total int64, detail decor.Decorator) *progress {
	if !term.IsTerminal(int(os.Stderr.Fd())) {
		return nil
	}
	container := mpb.New(mpb.WithOutput(os.Stderr), mpb.WithWidth(barWidth))
	return &progress{container, container.AddBar(total, mpb.BarRemoveOnComplete(),
		mpb.PrependDecorators(decor.Name(label)),
		mpb.AppendDecorators(detail, decor.Name("  "), decor.Elapsed(decor.ET_STYLE_GO)))}
}

func (p *progress) add(amount int64) {
	if p != nil {
		p.bar.IncrInt64(amount)
	}
}

func (p *progress) end() {
	if p != nil {
		p.bar.Abort(true)
		p.container.Wait()
	}
}

func uploadWithProgress(ctx context.Context, api *client.Client, upload client.Upload) (*cachegridv1.Trace, error) {
	bar := newProgress("Reading", bytesOnDisk(upload.Sources), decor.Current(decor.SizeB1024(0), "% .1f"))
	defer bar.end()
	upload.OnSent = func(bytes int) { bar.add(int64(bytes)) }
	return api.Upload(ctx, upload)
}

// bytesOnDisk returns a little more than the files hold, so that the bar stays
// until the server has answered; or 0 if one is a pipe.
func bytesOnDisk(sources []trace.Source) int64 {
	total := int64(1)
	for _, source := range sources {
		for _, file := range source.Files {
			info, err := os.Stat(file.Name)
			if err != nil || !info.Mode().IsRegular() {
				return 0
			}
			total += info.Size()
		}
	}
	return total
}

// waitWithProgress returns when the experiment ends. Cells on the given traces
// move the bar window by window; others only when they finish.
func waitWithProgress(ctx context.Context, api *client.Client, experiment *cachegridv1.Experiment, traces []*cachegridv1.Trace) error {
	const stepsPerCell, longTrace = 1000, 2_000_000
	var finished atomic.Int32
	bar := newProgress("Replaying", stepsPerCell*int64(experiment.GetCells()),
		decor.Any(func(decor.Statistics) string {
			return fmt.Sprintf("%d of %d cells", finished.Load(), experiment.GetCells())
		}))
	defer bar.end()

	requestsByTrace, withWindows := map[string]int64{}, false
	for _, t := range traces {
		requestsByTrace[t.GetId()] = t.GetRequests()
		withWindows = withWindows || bar != nil && t.GetRequests() > longTrace
	}
	steps, requests := make([]int64, experiment.GetCells()), make([]int64, experiment.GetCells())
	advance := func(cell int32, to int64) {
		bar.add(max(to-steps[cell], 0))
		steps[cell] = max(to, steps[cell])
	}
	_, err := api.Follow(ctx, experiment.GetId(), withWindows, func(event *cachegridv1.WatchExperimentResponse) error {
		if cell := event.GetCell(); cell != nil {
			requests[cell.GetIndex()] = requestsByTrace[cell.GetTrace()]
			if cell.GetMetrics() != nil || cell.GetError() != "" {
				finished.Add(1)
				advance(cell.GetIndex(), stepsPerCell)
			}
		}
		for _, window := range event.GetWindows() {
			if total := requests[window.GetCell()]; total > 0 {
				advance(window.GetCell(), stepsPerCell*window.GetFirstRequest()/total)
			}
		}
		return nil
	})
	return err
}

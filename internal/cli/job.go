package cli

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/vbauerster/mpb/v8/decor"

	"github.com/cachegrid/cachegrid/internal/cluster/client"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// reporting is the response of a call that streams its progress.
type reporting[Response any] interface {
	*Response
	GetProgress() *cachegridv1.Progress
}

// followJob is client.Stream with a bar that fills once for each pass over the trace.
func followJob[Request, Response any, R reporting[Response]](ctx context.Context, label string,
	call client.StreamCall[Request, Response], request *Request, visit func(*Response) error,
) (*Response, error) {
	const steps = 1000
	var pass atomic.Int32
	var bar *progress // nil until there is progress, so that a quick call shows none
	var shown int64
	defer func() { bar.end() }()
	return client.Stream(ctx, call, request, func(response *Response) error {
		if p := R(response).GetProgress(); p != nil {
			if pass.Swap(p.GetPass()) != p.GetPass() || bar == nil {
				bar.end()
				shown = 0
				bar = newProgress(label, steps, decor.Any(func(decor.Statistics) string { return describePass(pass.Load()) }))
			}
			reached := steps * p.GetRequestsDone() / max(p.GetRequests(), 1)
			bar.add(reached - shown)
			shown = reached
		}
		if visit == nil {
			return nil
		}
		return visit(response)
	})
}

func describePass(pass int32) string {
	if pass == 0 {
		return "waiting to start"
	}
	return fmt.Sprint("pass ", pass)
}

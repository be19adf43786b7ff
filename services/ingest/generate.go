package ingest

import (
	"context"
	"fmt"

	"github.com/cachegrid/cachegrid/internal/cluster/wire"
	"github.com/cachegrid/cachegrid/internal/engine/passes"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/trace"
	"github.com/cachegrid/cachegrid/pkg/workload"
)

// recipe is a checked way to make a trace.
type recipe struct {
	defaultName string
	// notice says how the trace was made.
	notice  string
	model   trace.DelayModel
	counter *passes.Counter
	draw    func(context.Context) (trace.Trace, error)
}

func (s *server) GenerateTrace(request *cachegridv1.GenerateTraceRequest, stream cachegridv1.TraceService_GenerateTraceServer) error {
	type response = cachegridv1.GenerateTraceResponse
	o, err := newOrder(request.GetName(), nil)
	if err != nil {
		return err
	}
	r, err := s.recipeFor(stream.Context(), request)
	if err != nil {
		return err
	}
	return job[response]{
		stream:   stream,
		counter:  r.counter,
		progress: func(p *cachegridv1.Progress) *response { return &response{Progress: p} },
		work: func(ctx context.Context, _ func(*response) error) (*response, error) {
			drawn, err := r.draw(passes.NewContext(ctx, r.counter))
			if err != nil {
				return nil, err
			}
			o.sources, o.options.DelayModel, o.options.IgnoreSize = []string{r.defaultName}, r.model, !drawn.Info().HasSizes
			o.read = func(emit func(*trace.Batch) error) (trace.Summary, error) {
				return trace.Summary{Info: drawn.Info(), Notices: []string{r.notice}}, r.counter.Count(drawn).Scan(ctx, trace.Everything, emit)
			}
			stored, err := s.ingest(ctx, o)
			return &response{Trace: stored}, err
		},
	}.run(s.turns)
}

func (s *server) recipeFor(ctx context.Context, request *cachegridv1.GenerateTraceRequest) (recipe, error) {
	p, err := wire.ToParameters(request)
	if err != nil {
		return recipe{}, describeOptionError(err)
	}
	if request.GetLike() == "" {
		return recipe{
			defaultName: "generated", counter: &passes.Counter{}, model: trace.DefaultOptions().DelayModel,
			notice: fmt.Sprintf("Generated with %d objects, zipf %g, history %d, alpha-zipf %g, beta %g, drift %g and seed %d.",
				p.Objects, p.Zipf, p.History, p.AlphaZipf, p.Beta, p.Drift, p.Seed),
			draw: func(ctx context.Context) (trace.Trace, error) { return workload.Generate(ctx, p) },
		}, nil
	}
	original, err := s.open(ctx, "like", request.GetLike())
	return recipe{
		defaultName: "look-alike", counter: original.counter, model: wire.ToOptions(original.described.GetOptions()).DelayModel,
		notice: fmt.Sprintf("Generated like trace %s, with drift %g and seed %d.", original.described.GetId(), p.Drift, p.Seed),
		draw: func(ctx context.Context) (trace.Trace, error) {
			return workload.GenerateLike(ctx, original, workload.LikeOptions{Requests: request.GetRequests(), Drift: p.Drift, Seed: p.Seed})
		},
	}, err
}

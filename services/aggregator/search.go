package aggregator

import (
	"context"
	"fmt"
	"strings"
	"time"

	"google.golang.org/grpc/codes"
	grpcstatus "google.golang.org/grpc/status"

	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
	"github.com/cachegrid/cachegrid/internal/cluster/search"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

const (
	maxSearches = 16
	// cancelPatience bounds the cancelling of a round whose caller has gone.
	cancelPatience = 5 * time.Second
)

// searching is one call of SearchParameters.
type searching struct {
	*server
	stream  cachegridv1.ExperimentService_SearchParametersServer
	request *cachegridv1.SearchParametersRequest
	search  *search.Search
	trace   string // its id, as a name may pass to another trace between rounds
	round   int32
	cells   int32
}

func (s *server) SearchParameters(request *cachegridv1.SearchParametersRequest, stream cachegridv1.ExperimentService_SearchParametersServer) error {
	ctx := stream.Context()
	checked, err := search.New(request)
	if err != nil {
		return err
	}
	if request.GetTrace() == "" {
		return rpc.Missing("trace")
	}
	manifest, err := s.store.Trace(ctx, request.GetTrace())
	if err != nil {
		return rpc.InField("trace", err)
	}
	policies, err := checked.First(manifest.GetTrace())
	if err != nil {
		return err
	}
	defer s.searches.Add(-1)
	if s.searches.Add(1) > maxSearches {
		return grpcstatus.Errorf(codes.ResourceExhausted, "the server is busy with %d searches; try again later", maxSearches)
	}
	call := &searching{server: s, stream: stream, request: request, search: checked, trace: manifest.GetTrace().GetId()}
	for len(policies) > 0 && int(call.round) < checked.Rounds {
		results, err := call.runRound(ctx, policies)
		if err != nil {
			return err
		}
		call.cells += int32(len(results.GetCells()))
		policies = checked.Record(results.GetCells())
		if err := call.send(results.GetExperiment(), len(policies) == 0); err != nil {
			return err
		}
	}
	return nil
}

func (c *searching) send(experiment *cachegridv1.Experiment, converged bool) error {
	return c.stream.Send(&cachegridv1.SearchParametersResponse{
		Round: c.round, Experiment: experiment, Cells: c.cells, Best: c.search.Best, Baseline: c.search.Baseline, Converged: converged,
	})
}

// runRound returns the results of a round in which every cell succeeded. They fit one page.
func (c *searching) runRound(ctx context.Context, policies []string) (*cachegridv1.GetResultsResponse, error) {
	c.round++
	// Not cancelled midway: an experiment could be left running with nobody to know its id.
	experiment, err := c.SubmitExperiment(context.WithoutCancel(ctx), &cachegridv1.SubmitExperimentRequest{
		Trace: c.trace, Policies: policies, Sizes: []string{c.request.GetSize()}, Warmup: c.request.GetWarmup(), Seed: c.request.GetSeed(),
		Rules: c.request.GetRules(), Window: "100%", Name: fmt.Sprint("search, round ", c.round),
	})
	if err != nil {
		return nil, inSearchFields(err)
	}
	id := experiment.GetId()
	if err := c.await(ctx, id); err != nil {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cancelPatience)
		defer cancel()
		if _, err := c.CancelExperiment(ctx, &cachegridv1.CancelExperimentRequest{Id: id}); err != nil {
			c.Logger.Warn("could not cancel the round of a search", "experiment", id, "error", err)
		}
		return nil, err
	}
	results, err := c.GetResults(ctx, &cachegridv1.GetResultsRequest{Id: id})
	if err != nil {
		return nil, err
	}
	for _, cell := range results.GetCells() {
		if cell.GetState() == cachegridv1.Cell_STATE_FAILED {
			return nil, grpcstatus.Errorf(codes.Aborted, "in round %d, experiment %s, %s failed: %s", c.round, id, cell.GetPolicy(), cell.GetError())
		} else if cell.GetState() != cachegridv1.Cell_STATE_SUCCEEDED {
			return nil, grpcstatus.Errorf(codes.Aborted, "round %d, experiment %s, was cancelled", c.round, id)
		}
	}
	return results, nil
}

// inSearchFields rewords a refused submission for someone who gave one policy and one size.
func inSearchFields(err error) error {
	field, reason, _ := strings.Cut(grpcstatus.Convert(err).Message(), ": ")
	for list, single := range map[string]string{"policies[": "policy", "sizes[": "size"} {
		if strings.HasPrefix(field, list) {
			return rpc.Errorf(grpcstatus.Code(err), single, "%s", reason)
		}
	}
	return err
}

// await reports on an experiment until it ends.
func (c *searching) await(ctx context.Context, id string) error {
	plan, err := c.plan(ctx, id)
	if err != nil {
		return err
	}
	news, stop, err := c.store.News(id)
	if err != nil {
		return err
	}
	defer stop()
	for reported := int32(-1); ; {
		start := time.Now()
		current, err := c.status(ctx, plan)
		if err != nil || !current.running() {
			return err
		}
		if finished := current.experiment.GetCellsFinished(); finished != reported {
			if err := c.send(current.experiment, false); err != nil {
				return err
			}
			reported = finished
		}
		if err := awaitNews(ctx, time.Since(start), news); err != nil {
			return err
		}
	}
}

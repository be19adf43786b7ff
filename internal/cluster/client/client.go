// Package client wraps the API's streams and pages for the command line.
package client

import (
	"context"
	"errors"
	"io"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

const (
	// resumePatience is how long a broken watch waits for a server to come back.
	resumePatience = 2 * time.Minute
	resumePause    = 500 * time.Millisecond
)

// Client has every call of the API.
type Client struct {
	cachegridv1.TraceServiceClient
	cachegridv1.ExperimentServiceClient
	cachegridv1.AdviceServiceClient
	cachegridv1.StoreServiceClient
	cachegridv1.ModuleServiceClient
}

// New returns a client of ingest and the aggregator, which may share a connection.
func New(ingest, aggregator grpc.ClientConnInterface) *Client {
	return &Client{
		cachegridv1.NewTraceServiceClient(ingest), cachegridv1.NewExperimentServiceClient(aggregator), cachegridv1.NewAdviceServiceClient(aggregator),
		cachegridv1.NewStoreServiceClient(aggregator), cachegridv1.NewModuleServiceClient(aggregator),
	}
}

// Pages calls get with each page's token in turn, and passes the pages to visit.
func Pages[Page interface{ GetNextPageToken() string }](get func(token string) (Page, error), visit func(Page) error) error {
	for token := ""; ; {
		page, err := get(token)
		if err != nil {
			return err
		}
		if err := visit(page); err != nil {
			return err
		}
		if token = page.GetNextPageToken(); token == "" {
			return nil
		}
	}
}

// All returns the items of every page.
func All[Page interface{ GetNextPageToken() string }, Item any](get func(token string) (Page, error), items func(Page) []Item) ([]Item, error) {
	var all []Item
	err := Pages(get, func(page Page) error {
		all = append(all, items(page)...)
		return nil
	})
	return all, err
}

// Results returns an experiment and all of its cells.
func (c *Client) Results(ctx context.Context, id string) (*cachegridv1.GetResultsResponse, error) {
	var all *cachegridv1.GetResultsResponse
	err := Pages(func(token string) (*cachegridv1.GetResultsResponse, error) {
		return c.GetResults(ctx, &cachegridv1.GetResultsRequest{Id: id, PageToken: token})
	}, func(page *cachegridv1.GetResultsResponse) error {
		if all == nil {
			// The first page's state is the earliest, so it never claims more than the cells show.
			all = &cachegridv1.GetResultsResponse{Experiment: page.GetExperiment()}
		}
		all.Cells = append(all.Cells, page.GetCells()...)
		return nil
	})
	return all, err
}

// Windows passes the windows of one cell, or with nil of all, to visit a page at a time.
func (c *Client) Windows(ctx context.Context, id string, cell *int32, visit func([]*cachegridv1.Window) error) error {
	return Pages(func(token string) (*cachegridv1.ListWindowsResponse, error) {
		return c.ListWindows(ctx, &cachegridv1.ListWindowsRequest{Id: id, Cell: cell, PageToken: token})
	}, func(page *cachegridv1.ListWindowsResponse) error { return visit(page.GetWindows()) })
}

// Follow passes an experiment's events to visit until it ends, and returns its
// final state. If the server goes away, it resumes where it was.
func (c *Client) Follow(ctx context.Context, id string, withWindows bool, visit func(*cachegridv1.WatchExperimentResponse) error) (*cachegridv1.Experiment, error) {
	request := &cachegridv1.WatchExperimentRequest{Id: id, IncludeWindows: withWindows}
	var latest *cachegridv1.Experiment
	var giveUp time.Time // zero until a server has answered: one that never did is not waited for
	for {
		stream, err := c.WatchExperiment(ctx, request)
		for heard := false; err == nil; heard = true {
			var event *cachegridv1.WatchExperimentResponse
			if event, err = stream.Recv(); err != nil {
				if heard {
					giveUp = time.Now().Add(resumePatience)
				}
				break
			}
			if request.ResumeToken = event.GetResumeToken(); event.GetExperiment() != nil {
				latest = event.GetExperiment()
			}
			if err := visit(event); err != nil {
				return nil, err
			}
		}
		if errors.Is(err, io.EOF) {
			return latest, nil
		}
		if status.Code(err) != codes.Unavailable || time.Now().After(giveUp) {
			return nil, err
		}
		select {
		case <-time.After(resumePause):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// TracesOf returns those of an experiment's traces that are still stored, and within reach.
func (c *Client) TracesOf(ctx context.Context, experiment *cachegridv1.Experiment) ([]*cachegridv1.Trace, error) {
	var traces []*cachegridv1.Trace
	for _, id := range experiment.GetTraces() {
		stored, err := c.GetTrace(ctx, &cachegridv1.GetTraceRequest{Trace: id})
		if err == nil {
			traces = append(traces, stored)
		} else if code := status.Code(err); code != codes.NotFound && code != codes.Unimplemented {
			return nil, err
		}
	}
	return traces, nil
}

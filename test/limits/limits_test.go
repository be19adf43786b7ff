//go:build limits

package limits_test

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"testing"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc/codes"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/internal/cluster/client"
	"github.com/cachegrid/cachegrid/internal/engine/correlation"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

type submission = cachegridv1.SubmitExperimentRequest

const longestSpan = 10_000_000

func TestTheLargestCallsSucceedOrAreRefused(t *testing.T) {
	api := startCluster(t)
	for name, requests := range map[string]int{"tiny": 300, "edge": 100_000} {
		_, err := api.Upload(t.Context(), client.Upload{Name: name, Sources: []trace.Source{testcluster.Source(name, testcluster.Log(requests, 1))}})
		must(t, err)
	}
	for _, step := range []struct {
		name string
		run  func(*testing.T, *client.Client)
	}{
		{"jobs", jobs},
		{"uploads", uploads},
		{"windows", windows},
		{"search", search},
		{"grids", grids},
		{"lists", lists},
		{"generate", generate},
		{"objects", objects},
	} {
		t.Run(step.name, func(t *testing.T) { step.run(t, api) })
	}
}

func call[Request, Response any](t *testing.T, method client.StreamCall[Request, Response], request *Request) error {
	t.Helper()
	_, err := client.Stream(t.Context(), method, request, nil)
	return err
}

func jobs(t *testing.T, api *client.Client) {
	t.Helper()
	curve := &cachegridv1.ComputeCurveRequest{Trace: "tiny"}
	for size := range 1000 {
		curve.Sizes = append(curve.Sizes, strconv.Itoa(1000+size))
	}
	must(t, call(t, api.ComputeCurve, curve))
	must(t, call(t, api.AnalyzeTrace, &cachegridv1.AnalyzeTraceRequest{Trace: "edge", EntropySpan: longestSpan}))
	must(t, call(t, api.ExportTrace, &cachegridv1.ExportTraceRequest{Trace: "edge", Format: "oracleGeneral"}))
	must(t, call(t, api.FitModel, &cachegridv1.FitModelRequest{Trace: "edge", History: 1000}))
	if err := call(t, api.FitModel, &cachegridv1.FitModelRequest{Trace: "edge", History: correlation.MaxHistory}); err != nil {
		testcluster.WantStatus(t, err, codes.InvalidArgument, "history")
	}
}

func generate(t *testing.T, api *client.Client) {
	t.Helper()
	request := &cachegridv1.GenerateTraceRequest{Requests: new(int64(1e11)), Objects: new(int64(1e8))}
	testcluster.WantStatus(t, call(t, api.GenerateTrace, request), codes.ResourceExhausted, "not enough memory")
	request.Requests = new(int64(10))
	must(t, call(t, api.GenerateTrace, request))
}

// objects sends a log with no end, and no repeats.
func objects(t *testing.T, api *client.Client) {
	t.Helper()
	upload, err := api.UploadTrace(t.Context())
	must(t, err)
	for key := int64(0); err == nil; {
		var piece []byte
		for ; len(piece) < 1<<20; key++ {
			piece = append(strconv.AppendInt(piece, key, 10), '\n')
		}
		err = upload.Send(&cachegridv1.UploadTraceRequest{Data: piece})
	}
	_, err = upload.CloseAndRecv()
	testcluster.WantStatus(t, err, codes.ResourceExhausted, "not enough memory")
}

func uploads(t *testing.T, api *client.Client) {
	t.Helper()
	var many client.Upload
	for i := range 1000 {
		many.Sources = append(many.Sources, testcluster.Source(fmt.Sprint(i), testcluster.Log(20, 1)))
	}
	_, err := api.Upload(t.Context(), many)
	must(t, err)

	const most = 64
	ends, log := make(chan error, most+1), []byte(testcluster.Log(20_000, 1))
	for range most + 1 {
		stalled, err := api.UploadTrace(t.Context())
		must(t, err)
		_ = stalled.Send(&cachegridv1.UploadTraceRequest{Data: log}) // the answer has the error
		go func() { ends <- stalled.RecvMsg(&cachegridv1.Trace{}) }()
	}
	testcluster.WantStatus(t, <-ends, codes.ResourceExhausted, "--max-uploads")
}

func run(t *testing.T, api *client.Client, id string) {
	t.Helper()
	ended, err := api.Follow(t.Context(), id, false, func(*cachegridv1.WatchExperimentResponse) error { return nil })
	if must(t, err); ended.GetState() != cachegridv1.Experiment_STATE_SUCCEEDED {
		t.Errorf("got %v", ended)
	}
}

func windows(t *testing.T, api *client.Client) {
	t.Helper()
	ctx := t.Context()
	experiment, err := api.SubmitExperiment(ctx, &submission{Trace: "edge", Policies: []string{"lru"}, Sizes: []string{"5%"}, Window: "1"})
	must(t, err)
	for range 100 {
		_, err := api.WatchExperiment(ctx, &cachegridv1.WatchExperimentRequest{Id: experiment.GetId(), IncludeWindows: true}) // and never read
		must(t, err)
	}
	run(t, api, experiment.GetId())
	count := 0
	must(t, api.Windows(ctx, experiment.GetId(), nil, func(page []*cachegridv1.Window) error {
		count += len(page)
		return nil
	}))
	if count != 100_000 {
		t.Errorf("got %d windows", count)
	}
}

func search(t *testing.T, api *client.Client) {
	t.Helper()
	must(t, call(t, api.SearchParameters, &cachegridv1.SearchParametersRequest{Trace: "tiny", Policy: "part", Size: "20%", Classes: 8, MaxRounds: 100}))
}

// grids reads the largest experiments as they are queued, and cancels them: replaying them would take minutes.
func grids(t *testing.T, api *client.Client) {
	t.Helper()
	tree := &cachegridv1.Hierarchy{Children: 127, Parents: []*cachegridv1.Hierarchy_Level{{Policies: []string{"lru"}, Sizes: []string{"10%"}}}}
	largestCell, err := api.SubmitExperiment(t.Context(), &submission{Trace: "edge", Policies: []string{"lfu"}, Sizes: []string{"1%"}, Hierarchy: tree, EntropySpan: longestSpan})
	must(t, err)
	run(t, api, largestCell.GetId())

	for sizes, request := range map[int]*submission{100: {}, 7: {Hierarchy: tree}} {
		request.Trace, request.Policies, request.Window = "edge", []string{"lru:admit-size=1..1000..1"}, "100%"
		for size := range sizes {
			request.Sizes = append(request.Sizes, fmt.Sprint(size+1, "%"))
		}
		experiment, err := api.SubmitExperiment(t.Context(), request)
		must(t, err)
		id := experiment.GetId()
		_, err = api.CancelExperiment(t.Context(), &cachegridv1.CancelExperimentRequest{Id: id})
		must(t, err)
		readers, ctx := errgroup.WithContext(t.Context())
		for range 3 {
			readers.Go(func() error { return read(ctx, api, id) })
		}
		must(t, readers.Wait())
		_, err = api.DeleteExperiment(t.Context(), &cachegridv1.DeleteExperimentRequest{Id: id})
		must(t, err)
	}
}

func read(ctx context.Context, api *client.Client, id string) error {
	if _, err := api.GetResults(ctx, &cachegridv1.GetResultsRequest{Id: id, PageSize: math.MaxInt32}); err != nil {
		return err
	}
	_, err := api.GetFindings(ctx, &cachegridv1.GetFindingsRequest{Id: id})
	return err
}

func lists(t *testing.T, api *client.Client) {
	t.Helper()
	_, err := api.ListTraces(t.Context(), &cachegridv1.ListTracesRequest{PageSize: math.MaxInt32})
	must(t, err)
	_, err = api.ListExperiments(t.Context(), &cachegridv1.ListExperimentsRequest{PageSize: math.MaxInt32})
	must(t, err)
	_, err = api.ListPolicies(t.Context(), &cachegridv1.ListPoliciesRequest{PageSize: math.MaxInt32})
	must(t, err)
	must(t, call(t, api.CheckStore, &cachegridv1.CheckStoreRequest{Repair: true, Discard: true}))
}

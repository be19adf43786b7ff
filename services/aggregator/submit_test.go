package aggregator_test

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"go.uber.org/goleak"
	"google.golang.org/grpc/codes"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var must, wantStatus = testcluster.Must, testcluster.WantStatus

type submission = cachegridv1.SubmitExperimentRequest

func list(items ...string) []string { return items }

func TestBadSubmissionsAreRefusedBeforeAnythingIsQueued(t *testing.T) {
	c := testcluster.Start(t, testcluster.WithoutWorkers)
	c.Store("edge", testcluster.Log(200_000, 1))
	c.Store("keys", "a\nb\na\n")
	for want, request := range map[string]*submission{
		`policies[1]: unknown policy "lur"; did you mean "lru"?`:              {Trace: "edge", Policies: list("fifo", "lur")},
		`policies[0]: gd-size: unknown parameter "cst"; did you mean "cost"?`: {Trace: "edge", Policies: list("gd-size:cst=delay")},
		`unknown value "dealy"; did you mean "delay"?`:                        {Trace: "edge", Policies: list("gd-size:cost=dealy")},
		`sizes[1]: size "64MiV": unknown unit "MiV"; did you mean "MiB"?`:     {Trace: "edge", Sizes: list("1%", "64MiV")},
		`sizes[0]: "-5" is not a size`:                                        {Trace: "edge", Sizes: list("-5")},
		`sizes[0]: size "0" is less than 1`:                                   {Trace: "edge", Sizes: list("0")},
		`rounds down to 0 (on trace "keys")`:                                  {Traces: list("edge", "keys"), Sizes: list("1%")},
		`warmup: "100%" leaves nothing to measure`:                            {Trace: "edge", Warmup: "100%"},
		`window: "1h" is a duration, but the trace has no times`:              {Trace: "keys", Window: "1h"},
		`window: "1" makes 200000 windows`:                                    {Trace: "edge", Window: "1"},
		`makes 1000000 cells`:                                                 {Trace: "edge", Policies: list("lru:admit-size=1..1000..1"), Sizes: manySizes(1000)},
		`trace: is required`:                                                  {},
	} {
		_, err := c.SubmitExperiment(t.Context(), request)
		wantStatus(t, err, codes.InvalidArgument, want)
	}
	_, err := c.SubmitExperiment(t.Context(), &submission{Traces: list("edge", "egde")})
	wantStatus(t, err, codes.NotFound, `traces[1]: trace "egde"`)

	all, err := c.ListExperiments(t.Context(), &cachegridv1.ListExperimentsRequest{})
	if must(t, err); len(all.GetExperiments()) > 0 || c.Messages("QUEUE") > 0 {
		t.Errorf("left %v and %d cells", all, c.Messages("QUEUE"))
	}
}

func TestARetriedSubmissionRunsOnce(t *testing.T) {
	c := testcluster.Start(t, testcluster.WithoutWorkers)
	c.Store("edge", testcluster.Log(1000, 1))
	ids := make([]string, 8)
	var retries sync.WaitGroup
	for i := range ids {
		retries.Go(func() {
			experiment, err := c.SubmitExperiment(t.Context(), &submission{Trace: "edge", Policies: list("lru,fifo"), Sizes: list("5%"), RequestId: "once"})
			if ids[i] = experiment.GetId(); err != nil {
				t.Error(err)
			}
		})
	}
	retries.Wait()
	if len(slices.Compact(ids)) != 1 || c.Messages("QUEUE") != 2 {
		t.Errorf("got experiments %v and %d cells", ids, c.Messages("QUEUE"))
	}
	_, err := c.SubmitExperiment(t.Context(), &submission{Trace: "edge", RequestId: "once"})
	wantStatus(t, err, codes.AlreadyExists, "request_id")
}

func TestTheDefaultGridSuitsATinyTrace(t *testing.T) {
	c := testcluster.Start(t)
	c.Store("keys", "a\nb\na\n")
	experiment := c.Await(c.Submit(&submission{Trace: "keys"})).GetExperiment()
	if experiment.GetState() != cachegridv1.Experiment_STATE_SUCCEEDED || !slices.Equal(experiment.GetSizes(), list("100%")) ||
		slices.Contains(experiment.GetPolicies(), "part") {
		t.Errorf("got %v", experiment)
	}
}

func TestWhatWouldMisleadGetsANotice(t *testing.T) {
	c := testcluster.Start(t)
	c.Store("keys", "a\nb\na\n")
	c.Store("edge", testcluster.Log(1000, 1))
	c.Store("long", testcluster.Log(3000, 1))
	const learner = "lhd:first-update=2000"
	for want, request := range map[string]*submission{
		"1MiB counts objects":          {Trace: "keys", Sizes: list("1MiB")},
		"part: the trace has no sizes": {Trace: "keys", Policies: list("part")},
		"lhd: the trace ends before":   {Trace: "edge", Policies: list("part:inner=lhd")},
		"Size 100 is in bytes":         {Trace: "edge", Sizes: list("100")},

		`"keys", part:`:                  {Trace: "keys", Policies: list("lru"), Hierarchy: levels(&level{Policies: list("part")})},
		`On "keys", part:`:               {Trace: "keys", Hierarchy: trees("lru@2[lru@1,part@1]")},
		`a node's share of "long", lhd:`: {Trace: "long", Policies: list(learner), Hierarchy: &hierarchy{Children: 4}},
		`share of "long", lhd:`:          {Trace: "long", Hierarchy: trees("lru@1%[3*lru@1%," + learner + "@1%]")},
		`a sample of "long", lhd:`:       {Trace: "long", Policies: list(learner), Sizes: list("50%"), Sample: 0.4},
	} {
		experiment, err := c.SubmitExperiment(t.Context(), request)
		if must(t, err); !strings.Contains(strings.Join(experiment.GetNotices(), " "), want) {
			t.Errorf("got %q, want %q", experiment.GetNotices(), want)
		}
	}
}

func TestCancelAndDelete(t *testing.T) {
	c := testcluster.Start(t, testcluster.WithoutWorkers)
	c.Store("edge", testcluster.Log(1000, 1))
	id := c.Submit(&submission{Trace: "edge", Policies: list("lru"), Sizes: list("1%,2%"), RequestId: "r"})
	_, err := c.DeleteExperiment(t.Context(), &cachegridv1.DeleteExperimentRequest{Id: id})
	wantStatus(t, err, codes.FailedPrecondition, "cancel it first")

	for range 2 {
		_, err = c.CancelExperiment(t.Context(), &cachegridv1.CancelExperimentRequest{Id: id})
		must(t, err)
	}
	results := c.Await(id)
	if results.GetExperiment().GetState() != cachegridv1.Experiment_STATE_CANCELLED ||
		results.GetCells()[1].GetState() != cachegridv1.Cell_STATE_CANCELLED || c.Messages("QUEUE") > 0 {
		t.Errorf("got %v with %d cells queued", results, c.Messages("QUEUE"))
	}

	_, err = c.DeleteExperiment(t.Context(), &cachegridv1.DeleteExperimentRequest{Id: id})
	must(t, err)
	for _, gone := range list(id, "*", ">", "no such") {
		_, err = c.GetExperiment(t.Context(), &cachegridv1.GetExperimentRequest{Id: gone})
		wantStatus(t, err, codes.NotFound, "id: ")
	}
	if again := c.Submit(&submission{Trace: "edge", RequestId: "r"}); again == id {
		t.Error("the request id outlived its experiment")
	}
}

func TestADescriptionThatIsTooLargeNamesTheLimit(t *testing.T) {
	c := testcluster.Start(t, testcluster.WithoutWorkers)
	c.Store("edge", testcluster.Log(1000, 1))
	request := &submission{Trace: "edge", Sizes: list("5%")}
	for size := range 20_000 {
		request.Policies = append(request.Policies, fmt.Sprint("part:admit-size=", size+1))
	}
	_, err := c.SubmitExperiment(t.Context(), request)
	wantStatus(t, err, codes.InvalidArgument, "the limit is 1.0 MiB (NATS's max_payload); split it into")
}

package aggregator_test

import (
	"errors"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/internal/cluster/client"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

type (
	searchRequest  = cachegridv1.SearchParametersRequest
	searchResponse = cachegridv1.SearchParametersResponse
)

func TestASearchGivesACellThatCanBeRunAgain(t *testing.T) {
	c := testcluster.Start(t)
	c.Store("log", testcluster.Log(3000, 1))
	request := &searchRequest{Trace: "log", Policy: "part", Classes: 2, Size: "10%", Warmup: "10%", MaxRounds: 2}
	last, err := client.Stream(t.Context(), c.SearchParameters, request, nil)
	testcluster.Must(t, err)
	if last.GetRound() != 2 || last.GetConverged() || last.GetBest().GetMetrics().GetHr() <= last.GetBaseline().GetMetrics().GetHr() {
		t.Errorf("it ends with %v", last)
	}
	again := c.Await(c.Submit(&cachegridv1.SubmitExperimentRequest{Trace: "log", Policies: []string{last.GetBest().GetPolicy()}, Sizes: []string{"10%"}, Warmup: "10%"}))
	if got, want := again.GetCells()[0].GetMetrics().GetHits(), last.GetBest().GetMetrics().GetHits(); got != want {
		t.Errorf("the best policy has %d hits on its own, and %d in the search", got, want)
	}

	last, err = client.Stream(t.Context(), c.SearchParameters, &searchRequest{Trace: "log", Policy: "gamma-lru", Size: "10%"}, nil)
	if err != nil || !last.GetConverged() {
		t.Errorf("it ends with %v and %v", last, err)
	}
}

func TestASearchAndItsRoundEndTogether(t *testing.T) {
	c := testcluster.Start(t, testcluster.WithoutWorkers)
	c.Store("log", testcluster.Log(100, 1))
	request := &searchRequest{Trace: "log", Policy: "gamma-lru", Size: "10%"}

	var id string
	_, _ = client.Stream(t.Context(), c.SearchParameters, request, func(r *searchResponse) error {
		id = r.GetExperiment().GetId()
		return errors.New("hang up")
	})
	if state := c.Await(id).GetExperiment().GetState(); state != cachegridv1.Experiment_STATE_CANCELLED {
		t.Errorf("the round of a cancelled search is %s", state)
	}

	_, err := client.Stream(t.Context(), c.SearchParameters, request, func(r *searchResponse) error {
		_, err := c.CancelExperiment(t.Context(), &cachegridv1.CancelExperimentRequest{Id: r.GetExperiment().GetId()})
		return err
	})
	testcluster.WantStatus(t, err, codes.Aborted, "was cancelled")
}

func TestASearchRefusesWhatDoesNotSuitItsTrace(t *testing.T) {
	c := testcluster.Start(t, testcluster.WithoutWorkers)
	c.Store("keys", "1\n2\n1\n")
	for want, request := range map[string]*searchRequest{
		"policy: part divides objects by size": {Trace: "keys", Policy: "part", Size: "1"},
		`size: size "1%"`:                      {Trace: "keys", Policy: "gamma-lru", Size: "1%"},
		"warmup: ":                             {Trace: "keys", Policy: "gamma-lru", Size: "1", Warmup: "3"},
	} {
		_, err := client.Stream(t.Context(), c.SearchParameters, request, nil)
		testcluster.WantStatus(t, err, codes.InvalidArgument, want)
	}
}

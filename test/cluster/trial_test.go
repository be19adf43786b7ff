//go:build cluster

package cluster_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/internal/cluster/client"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// patience only ends an experiment that is stuck.
const patience = 3 * time.Minute

// grid has three runs of windows in each cell.
func (r *trial) grid(requestID string) *cachegridv1.SubmitExperimentRequest {
	return &cachegridv1.SubmitExperimentRequest{
		Trace: "edge", Policies: []string{r.policies}, Sizes: []string{"1%,10%"}, Window: "2000", Seed: 7, RequestId: requestID,
	}
}

// trial runs experiments on a site, and holds them to a calm run.
type trial struct {
	*site
	api                *client.Client
	ingest, aggregator *service
	workers            []*pod
	log, traceID       string
	policies           string
	calm               figures
	// forget clears the fields that the calm run does not have.
	forget func(proto.Message)

	random      *rand.Rand
	checks      sync.WaitGroup
	experiments atomic.Int64
	// takeovers has, for each cell that was started again, the time since its previous start.
	takeovers []time.Duration
}

// startTrial starts every pod, and connects to the Services.
func startTrial(s *site, policies string) *trial {
	r := &trial{site: s, policies: policies, log: testcluster.Log(500_000, 1), forget: func(proto.Message) {}}
	// The services come first, and must wait for NATS.
	for _, app := range []string{"simulator", "aggregator", "ingest", "nats"} {
		for index := range r.manifests.workloads()[app].replicas {
			r.start(r.create(app, index))
		}
	}
	r.awaitProbes(r.pods...)
	r.ingest, r.aggregator = r.service("ingest"), r.service("aggregator")
	r.api = client.New(r.ingest, r.aggregator)
	s.t.Cleanup(r.checks.Wait)
	return r
}

func uploadOf(content io.Reader) client.Upload {
	open := func() (io.ReadCloser, error) { return io.NopCloser(content), nil }
	return client.Upload{Name: "edge", Sources: []trace.Source{{Name: "edge", Files: []trace.File{{Name: "edge", Open: open}}}}}
}

func (r *trial) upload(log *strings.Reader) {
	ctx, cancel := context.WithTimeout(r.t.Context(), patience)
	defer cancel()
	stored, err := insist(ctx, func() (*cachegridv1.Trace, error) {
		return r.api.Upload(ctx, uploadOf(io.NewSectionReader(log, 0, log.Size())))
	})
	if must(r.t, err); stored.GetId() != r.traceID {
		r.t.Errorf("the trace is %s, and in the calm run %s", stored.GetId(), r.traceID)
	}
}

// launch starts an experiment that is checked when it ends, and returns the name of the first worker on it.
func (r *trial) launch() string {
	started := make(chan string, 1)
	r.checks.Go(func() { defer close(started); r.check(started) })
	name := <-started
	if r.t.Failed() {
		r.t.FailNow()
	}
	return name
}

// check runs an experiment, and holds both what a watcher saw and what is stored to the calm run.
func (r *trial) check(started chan<- string) {
	ctx, cancel := context.WithTimeout(r.t.Context(), patience)
	defer cancel()
	request := r.grid(fmt.Sprint("request-", r.experiments.Add(1)))
	experiment, err := insist(ctx, func() (*cachegridv1.Experiment, error) { return r.api.SubmitExperiment(ctx, request) })
	if err != nil {
		r.t.Errorf("submitting: %v", err)
		return
	}
	id, taken := experiment.GetId(), map[int32]time.Time{}
	var watched figures
	// Follow resumes by itself once it has heard from a server.
	_, watchErr := insist(ctx, func() (*cachegridv1.Experiment, error) {
		return r.api.Follow(ctx, id, true, func(event *cachegridv1.WatchExperimentResponse) error {
			watched.windows = append(watched.windows, event.GetWindows()...)
			switch cell := event.GetCell(); cell.GetState() {
			case cachegridv1.Cell_STATE_SUCCEEDED, cachegridv1.Cell_STATE_FAILED:
				watched.addCell(cell)
			case cachegridv1.Cell_STATE_RUNNING:
				if len(taken) == 0 && started != nil {
					started <- cell.GetWorker()
				}
				if before, again := taken[cell.GetIndex()]; again {
					r.mutex.Lock()
					r.takeovers = append(r.takeovers, time.Since(before))
					r.mutex.Unlock()
				}
				taken[cell.GetIndex()] = time.Now()
			}
			return nil
		})
	})
	stored, readErr := insist(ctx, func() (figures, error) { return figuresOf(ctx, r.api, id) })
	_, _ = insist(ctx, func() (*cachegridv1.DeleteExperimentResponse, error) { // the last check sees whether it worked
		return r.api.DeleteExperiment(ctx, &cachegridv1.DeleteExperimentRequest{Id: id})
	})
	if err := errors.Join(watchErr, readErr, watched.differenceFrom(r.calm, r.forget), stored.differenceFrom(r.calm, r.forget)); err != nil {
		r.t.Errorf("experiment %s: %v", id, err)
	}
}

type streamReport struct {
	Name    string
	Cluster struct {
		Leader   string
		Replicas []struct{ Name string }
	}
	State struct {
		Messages     uint64
		LastSequence uint64 `json:"last_seq"`
	}
}

// streams returns each stream as its leader reports it, by the end of its name.
func (r *trial) streams() map[string]streamReport {
	found := map[string]streamReport{}
	r.eventually("every stream has a leader", func() bool {
		for _, server := range r.up("nats") {
			var report struct {
				Accounts []struct {
					Streams []streamReport `json:"stream_detail"`
				} `json:"account_details"`
			}
			_ = json.Unmarshal([]byte(r.get(server, "monitor", "/jsz?streams=true")), &report) // or it reports nothing
			for _, account := range report.Accounts {
				for _, stream := range account.Streams {
					if stream.Cluster.Leader == server.name {
						found[strings.TrimPrefix(stream.Name, "CACHEGRID_")] = stream
					}
				}
			}
		}
		return len(found) == 4
	})
	return found
}

// leader returns the server that leads a stream picked by the seed.
func (r *trial) leader() *pod {
	name := r.streams()[[]string{"RECORDS", "SHARDS", "QUEUE", "EVENTS"}[r.random.IntN(4)]].Cluster.Leader
	servers := r.up("nats")
	return servers[slices.IndexFunc(servers, func(p *pod) bool { return p.name == name })]
}

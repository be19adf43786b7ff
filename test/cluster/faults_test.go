//go:build cluster

package cluster_test

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/internal/cluster/client"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

var (
	rounds    = flag.Int("rounds", 20, "the number of rounds of faults")
	firstSeed = flag.Uint64("seed", 1, "the first round's seed")
)

// patience only ends an experiment that is stuck.
const patience = 3 * time.Minute

// grid has random, offline and ranking policies, and three runs of windows in each cell.
func grid(requestID string) *cachegridv1.SubmitExperimentRequest {
	return &cachegridv1.SubmitExperimentRequest{
		Trace: "edge", Policies: []string{"gd-sf,lfu,random,belady,hyperbolic,lecar"}, Sizes: []string{"1%,10%"}, Window: "2000", Seed: 7, RequestId: requestID,
	}
}

type trial struct {
	*site
	api                *client.Client
	ingest, aggregator *service
	workers            []*pod
	log, traceID       string
	calm               figures

	random      *rand.Rand
	checks      sync.WaitGroup
	experiments atomic.Int64
	// takeovers has, for each cell that was started again, the time since its previous start.
	takeovers []time.Duration
}

func TestFaultsChangeNoFigure(t *testing.T) {
	r := &trial{site: newSite(t), log: testcluster.Log(500_000, 1)}
	local := testcluster.Start(t)
	r.traceID = local.Store("edge", r.log).GetId()
	id := local.Submit(grid(""))
	local.Await(id)
	var err error
	r.calm, err = figuresOf(t.Context(), local.Client, id)
	must(t, err)

	// The services come first, and must wait for NATS.
	for _, app := range []string{"simulator", "aggregator", "ingest", "nats"} {
		for index := range r.manifests.workloads()[app].replicas {
			r.start(r.create(app, index))
		}
	}
	r.awaitProbes(r.pods...)
	r.workers = append(r.up("simulator"), r.create("simulator", 1), r.create("simulator", 2), r.create("simulator", 3))
	r.ingest, r.aggregator = r.service("ingest"), r.service("aggregator")
	r.api = client.New(r.ingest, r.aggregator)
	t.Cleanup(r.checks.Wait)
	r.upload(strings.NewReader(r.log))
	r.checkSettings()

	for seed := *firstSeed; seed < *firstSeed+uint64(*rounds) && !t.Failed(); seed++ {
		start := time.Now()
		r.round(seed)
		t.Logf("seed %d took %.0f s; so far %d experiments, and %d cells taken again", seed, time.Since(start).Seconds(), r.experiments.Load(), len(r.takeovers))
	}
	if slices.Sort(r.takeovers); len(r.takeovers) == 0 {
		t.Fatal("no fault met a running cell")
	}
	t.Logf("a cell was taken again after a median of %s, and at most %s", r.takeovers[len(r.takeovers)/2], slices.Max(r.takeovers))
	r.eventually("no cell, event or orphan shard is left", func() bool {
		streams := r.streams()
		return streams["SHARDS"].State.Messages == local.Messages("SHARDS") && streams["QUEUE"].State.Messages+streams["EVENTS"].State.Messages == 0
	})
}

// checkSettings demands that what the manifests ask for took effect.
func (r *trial) checkSettings() {
	for name, stream := range r.streams() {
		if len(stream.Cluster.Replicas) != 2 {
			r.t.Errorf("%s has %d followers", name, len(stream.Cluster.Replicas))
		}
	}
	budget := float64(r.workers[0].spec.Resources.Limits.Memory().Value() / 5 * 4)
	if want := fmt.Sprint("cachegrid_memory_budget_bytes ", budget); !strings.Contains(r.get(r.workers[0], "metrics", "/metrics"), want) {
		r.t.Errorf("the worker does not report %s", want)
	}
	if !strings.Contains(r.get(r.up("aggregator")[0], "metrics", "/metrics"), "\ncachegrid_queue_depth 0\n") {
		r.t.Error("the aggregator does not report what KEDA reads")
	}
}

// round scales the workers from one to four, causes every fault in a seeded order, and scales back.
func (r *trial) round(seed uint64) {
	r.random = rand.New(rand.NewPCG(seed, 0))
	r.launch()
	for _, worker := range r.workers[1:] {
		r.start(worker)
	}
	var cut, leader *pod
	faults := []func(){
		func() { victim := r.busyWorker(); r.kill(victim); r.start(victim) },
		func() { cut = r.busyWorker(); r.cutOff(cut) },
		r.killAggregator,
		r.killIngest,
		func() { leader = r.leader(); r.launch(); r.kill(leader) },
	}
	for _, i := range r.random.Perm(len(faults)) {
		faults[i]()
	}
	// Half the time the others must have taken over before the absent come back.
	if r.random.IntN(2) == 0 {
		r.checks.Wait()
	}
	r.letBack(cut)
	r.start(leader)
	r.launch()
	for _, worker := range r.workers[1:] {
		r.terminate(worker)
	}
	r.checks.Wait()
	r.awaitProbes(slices.Concat(r.up("nats"), r.up("simulator"), r.up("aggregator"), r.up("ingest"))...)
}

// busyWorker starts an experiment, and returns a worker that has just taken one of its cells.
func (r *trial) busyWorker() *pod {
	for {
		name := r.launch()
		for _, worker := range r.up("simulator") {
			if strings.HasPrefix(name, worker.name+"-") {
				return worker
			}
		}
	}
}

// killAggregator aims at the middle of a submission, and also cuts every watch.
func (r *trial) killAggregator() {
	victim, head := r.aggregator.serving.Load(), time.Duration(r.random.IntN(60))*time.Millisecond
	r.checks.Go(func() {
		time.Sleep(head) // about as long as Docker takes to kill
		r.check(nil)
	})
	r.kill(victim)
	r.start(victim)
}

func (r *trial) killIngest() {
	half := len(r.log)/2 + r.random.IntN(len(r.log)/4)
	shards := r.streams()["SHARDS"].State.LastSequence
	rest, stall := io.Pipe()
	defer stall.Close()
	failed := make(chan error, 1)
	go func() {
		// Padded, since ingest parses nothing until it has a block of the log.
		_, err := r.api.Upload(r.t.Context(), uploadOf(io.MultiReader(strings.NewReader(r.log), strings.NewReader(r.log[:half]), rest)))
		failed <- err
	}()
	r.eventually("the upload has stored a shard", func() bool { return len(failed) > 0 || r.streams()["SHARDS"].State.LastSequence > shards })
	victim := r.ingest.serving.Load()
	if r.kill(victim); <-failed == nil {
		r.t.Error("half an upload was accepted")
	}
	r.upload(strings.NewReader(r.log))
	r.start(victim)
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
	request := grid(fmt.Sprint("request-", r.experiments.Add(1)))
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
	if err := errors.Join(watchErr, readErr, watched.differenceFrom(r.calm), stored.differenceFrom(r.calm)); err != nil {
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

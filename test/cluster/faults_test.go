//go:build cluster

package cluster_test

import (
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/internal/cluster/client"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/test/harness"
)

var (
	rounds    = flag.Int("rounds", 20, "the number of rounds of faults")
	bursts    = flag.Int("bursts", 3, "how often three rounds in five kill one of each service at once")
	firstSeed = flag.Uint64("seed", 1, "the first round's seed")
)

func TestFaultsChangeNoFigure(t *testing.T) {
	t.Parallel()
	// These are random, offline and ranking policies.
	r := startTrial(newSite(t, copyDeployment(t, harness.Root(), nil), *image), "gd-sf,lfu,random,belady,hyperbolic,lecar")
	local := testcluster.Start(t)
	r.traceID = local.Store("edge", r.log).GetId()
	id := local.Submit(r.grid(""))
	local.Await(id)
	var err error
	r.calm, err = figuresOf(t.Context(), local.Client, id)
	must(t, err)

	r.workers = append(r.up("simulator"), r.create("simulator", 1), r.create("simulator", 2), r.create("simulator", 3))
	r.upload(strings.NewReader(r.log))
	r.checkSettings()

	faults := 0
	for seed := *firstSeed; seed < *firstSeed+uint64(*rounds) && !t.Failed(); seed++ {
		start := time.Now()
		faults += r.round(seed)
		t.Logf("seed %d took %.0f s; so far %d faults, %d experiments, and %d cells taken again", seed, time.Since(start).Seconds(), faults, r.experiments.Load(), len(r.takeovers))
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
	aggregator, token := r.up("aggregator")[0], r.token().Tokens()[0]
	for _, name := range serviceNames("aggregator") {
		if code := r.listTraces(aggregator, name, token); code != http.StatusOK {
			r.t.Errorf("HTTP to %s gives %d", name, code)
		}
	}
}

// round scales the workers from one to four, causes faults in a seeded order, and scales back.
// It returns the number of faults. The seeds 1 and 2 have every kind between them.
func (r *trial) round(seed uint64) int {
	r.random = rand.New(rand.NewPCG(seed, 0))
	r.launch()
	for _, worker := range r.workers[1:] {
		r.start(worker)
	}
	var cut, leader *pod
	kills := []func(){func() { victim := r.busyWorker(); r.kill(victim); r.start(victim) }, r.killAggregator, r.killIngest}
	faults := slices.Concat(kills, []func(){
		func() { cut = r.busyWorker(); r.cutOff(cut) },
		func() { leader = r.leader(); r.launch(); r.kill(leader) },
	})
	further := 0
	switch seed % 5 {
	case 1:
		faults = append(faults, func() { r.fillDisks(r.leader()) }, r.replaceSecrets, func() { r.rollOut("ingest") })
	case 2:
		faults = append(faults, func() { r.fillDisks(r.up("nats")...) }, r.renewCertificates, func() { r.rollOut("aggregator") })
	default:
		atOnce := func() { // as when a machine is lost
			var killing sync.WaitGroup
			for _, kill := range kills {
				killing.Go(kill)
			}
			if killing.Wait(); r.t.Failed() {
				r.t.FailNow()
			}
		}
		faults, further = append(faults, slices.Repeat([]func(){atOnce}, *bursts)...), *bursts*(len(kills)-1)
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
	return len(faults) + further
}

// draw is for faults that run side by side.
func (r *trial) draw(n int) int {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.random.IntN(n)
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
	victim, head := r.aggregator.serving.Load(), time.Duration(r.draw(60))*time.Millisecond
	r.checks.Go(func() {
		time.Sleep(head) // about as long as Docker takes to kill
		r.check(nil)
	})
	r.kill(victim)
	r.start(victim)
}

func (r *trial) killIngest() {
	half := len(r.log)/2 + r.draw(len(r.log)/4)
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

// rollOut restarts the replica that a client is using. No call is retried, and none may fail.
func (r *trial) rollOut(app string) {
	r.awaitProbes(r.up(app)...)
	conn := r.service(app)
	defer conn.Close()
	api := client.New(conn, conn)
	call := func() (err error) {
		if app == "ingest" {
			_, err = api.GetTrace(r.t.Context(), &cachegridv1.GetTraceRequest{Trace: "edge"}, grpc.WaitForReady(false))
		} else {
			_, err = api.ListExperiments(r.t.Context(), &cachegridv1.ListExperimentsRequest{}, grpc.WaitForReady(false))
		}
		return err
	}
	must(r.t, call())
	victim := conn.serving.Load()

	var calls errgroup.Group
	var ended atomic.Bool
	defer ended.Store(true)
	calls.Go(func() (err error) {
		for ; err == nil && !ended.Load(); time.Sleep(20 * time.Millisecond) {
			err = call()
		}
		return err
	})
	if app == "ingest" {
		slow, feed := io.Pipe()
		calls.Go(func() error { defer slow.Close(); _, err := api.Upload(r.t.Context(), uploadOf(slow)); return err })
		_, _ = io.WriteString(feed, r.log)                                                   // the upload tells of a failure
		time.AfterFunc(victim.workload.preStop()+4*time.Second, func() { _ = feed.Close() }) // beyond the default drain
	}
	r.terminate(victim)
	r.start(victim)
	if ended.Store(true); calls.Wait() != nil {
		r.t.Errorf("a rollout of %s dropped a call: %v", app, calls.Wait())
	}
}

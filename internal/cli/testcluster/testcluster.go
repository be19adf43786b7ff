// Package testcluster starts the real services and a real NATS inside a test.
package testcluster

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/nats-io/nats.go/jetstream"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/cachegrid/cachegrid/internal/cli/node"
	"github.com/cachegrid/cachegrid/internal/cluster/client"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// patience only ends a test that would hang. It is no claim about speed.
const patience = 2 * time.Minute

// Cluster is a client of a cluster that ends with its test.
type Cluster struct {
	*client.Client
	*node.Local
	JetStream jetstream.JetStream

	tb testing.TB
}

// Start runs all three services, as changed by adjust.
func Start(tb testing.TB, adjust ...func(*node.Config)) *Cluster {
	tb.Helper()
	config := node.Whole(hclog.NewNullLogger())
	for _, change := range adjust {
		change(&config)
	}
	local, err := node.StartLocal(context.Background(), config)
	Must(tb, err)
	tb.Cleanup(func() { Must(tb, local.Stop()) })
	js, err := jetstream.New(local.NATS)
	Must(tb, err)
	return &Cluster{Client: client.New(local.API, local.API), Local: local, JetStream: js, tb: tb}
}

// WithoutWorkers leaves cells in the queue.
func WithoutWorkers(config *node.Config) { config.Simulator = nil }

// Log returns a seeded `time id size` log with skewed popularity, at ten requests a second.
func Log(requests int, seed uint64) string {
	random := rand.New(rand.NewPCG(seed, 0))
	var log strings.Builder
	for i := range requests {
		object := random.IntN(1 + random.IntN(1+requests/10))
		fmt.Fprintf(&log, "%d %d %d\n", 1_700_000_000+i/10, object, 100+object*7919%9000)
	}
	return log.String()
}

// Source returns a source of one file with the given content.
func Source(name, content string) trace.Source {
	open := func() (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(content)), nil }
	return trace.Source{Name: name, Files: []trace.File{{Name: name, Open: open}}}
}

// Store uploads a log under a name.
func (c *Cluster) Store(name, log string) *cachegridv1.Trace {
	c.tb.Helper()
	stored, err := c.Upload(c.tb.Context(), client.Upload{Name: name, Sources: []trace.Source{Source(name, log)}})
	Must(c.tb, err)
	return stored
}

// Submit submits an experiment, and returns its id.
func (c *Cluster) Submit(request *cachegridv1.SubmitExperimentRequest) string {
	c.tb.Helper()
	experiment, err := c.SubmitExperiment(c.tb.Context(), request)
	Must(c.tb, err)
	return experiment.GetId()
}

// Await returns an experiment's results once it has ended.
func (c *Cluster) Await(id string) *cachegridv1.GetResultsResponse {
	c.tb.Helper()
	ctx, cancel := context.WithTimeout(c.tb.Context(), patience)
	defer cancel()
	_, err := c.Follow(ctx, id, false, func(*cachegridv1.WatchExperimentResponse) error { return nil })
	Must(c.tb, err)
	results, err := c.Results(ctx, id)
	Must(c.tb, err)
	return results
}

// AllWindows returns every window of an experiment.
func (c *Cluster) AllWindows(id string) []*cachegridv1.Window {
	c.tb.Helper()
	var all []*cachegridv1.Window
	Must(c.tb, c.Windows(c.tb.Context(), id, nil, func(page []*cachegridv1.Window) error {
		all = append(all, page...)
		return nil
	}))
	return all
}

// Stream returns one of the store's streams: "SHARDS", "QUEUE", "EVENTS" or "RECORDS".
func (c *Cluster) Stream(name string) jetstream.Stream {
	c.tb.Helper()
	stream, err := c.JetStream.Stream(c.tb.Context(), "CACHEGRID_"+name)
	Must(c.tb, err)
	return stream
}

// Messages counts what a stream holds.
func (c *Cluster) Messages(stream string) uint64 {
	c.tb.Helper()
	return c.Stream(stream).CachedInfo().State.Msgs
}

// Must ends the test on an error.
func Must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// WantStatus demands an error with a code, whose message contains some text.
func WantStatus(tb testing.TB, err error, code codes.Code, text string) {
	tb.Helper()
	if got := status.Convert(err); got.Code() != code || !strings.Contains(got.Message(), text) {
		tb.Errorf("got %v; want %s with %q", err, code, text)
	}
}

// Eventually polls until a condition holds.
func Eventually(tb testing.TB, what string, holds func() bool) {
	tb.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			tb.Fatalf("gave up waiting until %s", what)
		}
	}
}

package testcluster

import (
	"context"
	"net"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/cachegrid/cachegrid/internal/cli/node"
	"github.com/cachegrid/cachegrid/internal/cluster/store"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// OpenStore returns a handle of its own on the cluster's state, as another process would have.
func (c *Cluster) OpenStore() *store.Store {
	c.tb.Helper()
	opened, err := store.Open(c.tb.Context(), c.NATS, 0)
	Must(c.tb, err)
	return opened
}

// SetAckWait changes how long a silent worker keeps its cell.
func SetAckWait(tb testing.TB, js jetstream.JetStream, wait time.Duration) {
	tb.Helper()
	queue, err := js.Stream(tb.Context(), "CACHEGRID_QUEUE")
	Must(tb, err)
	lanes := queue.ListConsumers(tb.Context())
	for lane := range lanes.Info() {
		lane.Config.AckWait = wait
		_, err := queue.UpdateConsumer(tb.Context(), lane.Config)
		Must(tb, err)
	}
	Must(tb, lanes.Err())
}

// TakeAndFallSilent starts the next cell as a worker that then dies, or is cut off.
func (c *Cluster) TakeAndFallSilent() *store.Claim {
	c.tb.Helper()
	ctx, cancel := context.WithTimeout(c.tb.Context(), patience)
	defer cancel()
	queue, err := c.OpenStore().OpenQueue()
	Must(c.tb, err)
	defer queue.Close()
	claim, err := queue.Take(ctx)
	Must(c.tb, err)
	Must(c.tb, claim.Start(ctx, &cachegridv1.Cell{Index: claim.Task.GetCell().GetIndex(), State: cachegridv1.Cell_STATE_RUNNING, Worker: "silent"}))
	return claim
}

// Joinable opens the cluster's NATS on loopback.
func Joinable(config *node.Config) { config.NATSListen = &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)} }

// Joining makes the services replicas of a Joinable cluster's.
func Joining(c *Cluster) func(*node.Config) {
	return func(config *node.Config) { config.NATSURL = c.NATSAddress }
}

// OutsideNATS starts a server on loopback that the services use and do not look after.
func OutsideNATS(tb testing.TB, options *server.Options) func(*node.Config) {
	tb.Helper()
	options.Host, options.Port, options.NoSigs, options.JetStream = "127.0.0.1", server.RANDOM_PORT, true, true
	outside, err := server.NewServer(options)
	Must(tb, err)
	outside.Start()
	tb.Cleanup(func() { outside.Shutdown(); outside.WaitForShutdown() })
	outside.ReadyForConnections(patience)
	return func(config *node.Config) { config.NATSURL = outside.ClientURL() }
}

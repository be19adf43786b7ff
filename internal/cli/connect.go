package cli

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"google.golang.org/grpc"
	"google.golang.org/grpc/keepalive"

	"github.com/cachegrid/cachegrid/internal/cli/node"
	"github.com/cachegrid/cachegrid/internal/cluster/client"
	"github.com/cachegrid/cachegrid/internal/cluster/memory"
)

const (
	defaultAddress       = "127.0.0.1:7070"
	defaultIngestAddress = "127.0.0.1:7071"
	// clientPing finds a server that vanished under a quiet watch.
	clientPing = 15 * time.Second
)

// connection is where a command finds its cluster.
type connection struct {
	server, ingestServer string
	security             clientSecurity
	// slots is for an embedded cluster.
	slots int
}

// addRemote adds the flags of a command that needs a running cluster.
func addRemote(command *cobra.Command) *connection {
	c := &connection{}
	fromEnvironment(command.Flags(), func(flags *pflag.FlagSet) {
		flags.StringVar(&c.server, "server", defaultAddress, "the cluster's `address`")
	})
	c.addSharedFlags(command.Flags())
	return c
}

// addLocalOrRemote adds the flags of a command that embeds a cluster unless it
// is given one. Here --server has no variable: a log leaves the machine only when asked to.
func addLocalOrRemote(command *cobra.Command) *connection {
	c := &connection{}
	command.Flags().StringVar(&c.server, "server", "", "use the cluster at this `address`, and not an embedded one")
	c.addSharedFlags(command.Flags())
	return c
}

func (c *connection) addSharedFlags(flags *pflag.FlagSet) {
	fromEnvironment(flags, func(flags *pflag.FlagSet) {
		flags.StringVar(&c.ingestServer, "ingest-server", "", "ingest's `address`, where the services run apart (default --server)")
		c.security.addFlags(flags)
	})
}

func (c *connection) embedded() bool { return c.server == "" }

// use runs work with a client, and closes what it opened.
func (c *connection) use(ctx context.Context, work func(context.Context, *client.Client) error) error {
	if c.embedded() {
		return c.useEmbedded(ctx, work)
	}
	aggregator, err := c.dial(c.server)
	if err != nil {
		return err
	}
	defer aggregator.Close()
	ingest, err := c.dial(cmp.Or(c.ingestServer, c.server))
	if err != nil {
		return err
	}
	defer ingest.Close()
	return work(ctx, client.New(ingest, aggregator))
}

// action makes a command's RunE of work that needs a client.
func (c *connection) action(work func(ctx context.Context, api *client.Client, args []string) error) func(*cobra.Command, []string) error {
	return func(command *cobra.Command, args []string) error {
		return c.use(command.Context(), func(ctx context.Context, api *client.Client) error { return work(ctx, api, args) })
	}
}

func (c *connection) dial(address string) (*grpc.ClientConn, error) {
	if scheme, rest, _ := strings.Cut(address, "://"); scheme == "http" || scheme == "https" {
		advice, _, _ := strings.Cut(rest, "/")
		if scheme == "https" {
			advice += " with --tls"
		}
		return nil, fmt.Errorf("%q is a URL, but a server is named as HOST:PORT; try %s", address, advice)
	}
	options, err := c.security.dialOptions()
	if err != nil {
		return nil, err
	}
	conn, err := grpc.NewClient(address, append(options, grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: clientPing}))...)
	if err != nil {
		return nil, fmt.Errorf("server %q: %w", address, err)
	}
	return conn, nil
}

func (c *connection) useEmbedded(ctx context.Context, work func(context.Context, *client.Client) error) error {
	// A closed terminal or pipe would otherwise kill the process and leave the temporary folder.
	lost := []os.Signal{syscall.SIGPIPE}
	if !signal.Ignored(syscall.SIGHUP) {
		lost = append(lost, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(ctx, lost...)
	defer stop()

	memory.LimitHeap(memory.DefaultBudget())
	config := node.Whole(hclog.New(&hclog.LoggerOptions{Level: hclog.Error}))
	// The trace cache lasts only as long as the command, so it may be large.
	config.Simulator.Slots, config.Simulator.TraceCacheBytes = c.slots, memory.DefaultBudget()/4
	config.Simulator.AllowModules, config.Aggregator.AllowModules = true, true // they are the user's own
	config.Ingest.UploadTimeout = math.MaxInt64                                // a slow pipe keeps nobody else waiting
	// It outlives ctx, so that interrupted work can wind down against live services.
	local, err := node.StartLocal(context.WithoutCancel(ctx), config)
	if err != nil {
		return err
	}
	err = work(ctx, client.New(local.API, local.API))
	return cmp.Or(err, local.Stop())
}

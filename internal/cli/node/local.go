package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"

	"github.com/hashicorp/go-hclog"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/test/bufconn"

	"github.com/cachegrid/cachegrid/services/aggregator"
	"github.com/cachegrid/cachegrid/services/ingest"
	"github.com/cachegrid/cachegrid/services/simulator"
)

const pipeBytes = 1 << 20

// Local is a whole cluster that opens no port and leaves nothing behind.
type Local struct {
	*Node
	// API reaches its services.
	API *grpc.ClientConn
}

// StartLocal starts the given services on config.DataDir, or else on a temporary folder that Stop removes.
func StartLocal(ctx context.Context, config Config) (*Local, error) {
	dir, err := os.MkdirTemp("", "cachegrid-")
	if err != nil {
		return nil, fmt.Errorf("making a temporary folder: %w", err)
	}
	pipe := bufconn.Listen(pipeBytes)
	config.temporary = config.DataDir == ""
	config.DataDir, config.Listener = cmp.Or(config.DataDir, dir), pipe
	started, err := Start(ctx, config)
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	started.closers = append([]func(){func() {
		if err := os.RemoveAll(dir); err != nil {
			config.Logger.Error("could not remove the temporary folder", "error", err)
		}
	}}, started.closers...)
	api, err := grpc.NewClient("passthrough:///local", grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) { return pipe.DialContext(ctx) }))
	if err != nil {
		return nil, errors.Join(err, started.Stop())
	}
	return &Local{Node: started, API: api}, nil
}

// Stop ends the cluster.
func (l *Local) Stop() error {
	_ = l.API.Close() // it is in this process, and has nothing to flush
	return l.Node.Stop()
}

// Whole returns the configuration of all three services with their defaults.
func Whole(logger hclog.Logger) Config {
	return Config{Logger: logger, Ingest: &ingest.Config{}, Simulator: &simulator.Config{}, Aggregator: &aggregator.Config{}}
}

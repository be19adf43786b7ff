package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/cachegrid/cachegrid/internal/cluster/client"
	"github.com/cachegrid/cachegrid/internal/cluster/wire"
	"github.com/cachegrid/cachegrid/internal/logs/bucket"
	"github.com/cachegrid/cachegrid/internal/present/output"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

const traceArgumentHelp = `

A TRACE is a file, a folder, an archive, a quoted glob, s3://BUCKET/PATH, or - for standard input;
several are merged by time. With --server it may also be the name or id of a stored trace,
unless a file has that name.`

// traceArgument is the one trace that a command works on: logs, or a stored trace.
type traceArgument struct {
	flags     *pflag.FlagSet
	options   *trace.Options
	cluster   *connection
	inputSize *int64
}

func addTraceArgument(command *cobra.Command) *traceArgument {
	command.Flags().SortFlags = false
	return &traceArgument{flags: command.Flags(), options: addReadFlags(command), inputSize: addInputSize(command), cluster: addLocalOrRemote(command)}
}

// flagsOf returns the flags that add gives a command.
func flagsOf[T any](add func(*cobra.Command) T) *pflag.FlagSet {
	scratch := &cobra.Command{}
	add(scratch)
	return scratch.Flags()
}

// readFlagGiven returns the name of a flag that was given and applies only to logs, or "".
func (a *traceArgument) readFlagGiven() (name string) {
	flagsOf(addReadFlags).VisitAll(func(flag *pflag.Flag) {
		if a.flags.Changed(flag.Name) {
			name = flag.Name
		}
	})
	return name
}

// use stores the logs that args name, or finds the stored trace, and runs work on it.
func (a *traceArgument) use(ctx context.Context, args []string, work func(ctx context.Context, api *client.Client, trace string) error) error {
	if err := a.options.Check(); err != nil {
		return err
	}
	sources, err := findSources(args)
	mayBeStored := errors.Is(err, fs.ErrNotExist) && len(args) == 1 && !bucket.IsAddress(args[0]) && !a.cluster.embedded()
	if err != nil && !mayBeStored {
		return err
	}
	return a.cluster.use(ctx, func(ctx context.Context, api *client.Client) error {
		var stored *cachegridv1.Trace
		if mayBeStored {
			stored, err = a.findStored(ctx, api, args[0])
		} else {
			stored, err = uploadWithProgress(ctx, api, client.Upload{Options: wire.FromOptions(*a.options), Sources: sources}, *a.inputSize)
		}
		if err != nil {
			return err
		}
		if err := output.Trace(os.Stderr, stored); err != nil {
			return err
		}
		fmt.Fprintln(os.Stderr)
		return work(ctx, api, stored.GetName())
	})
}

func (a *traceArgument) findStored(ctx context.Context, api *client.Client, reference string) (*cachegridv1.Trace, error) {
	stored, err := api.GetTrace(ctx, &cachegridv1.GetTraceRequest{Trace: reference})
	if status.Code(err) == codes.NotFound {
		return nil, fmt.Errorf("%q is neither a file here nor a trace on the server", reference)
	}
	if flag := a.readFlagGiven(); err == nil && flag != "" {
		return nil, fmt.Errorf("--%s says how to read a log, but %q is a trace that has been read already", flag, reference)
	}
	return stored, err
}

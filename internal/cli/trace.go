package cli

import (
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cachegrid/cachegrid/internal/cluster/client"
	"github.com/cachegrid/cachegrid/internal/cluster/wire"
	"github.com/cachegrid/cachegrid/internal/present/output"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

func newTrace() *cobra.Command {
	return parent("trace", "Store, list, export and delete traces", newTraceUpload(), newTraceImport(), newTraceGet(), newTraceList(), newTraceExport(), newTraceDelete())
}

type storeTrace func(ctx context.Context, api *client.Client, name string, options *cachegridv1.ReadOptions, args []string) (*cachegridv1.Trace, error)

// storing completes a command that stores a trace and prints it.
func storing(command *cobra.Command, store storeTrace) *cobra.Command {
	name := command.Flags().String("name", "", "a name for the trace (default the first log's)")
	options, format := addReadFlags(command), addOutput(command, output.JSON)
	addExperimentFile(command)
	command.Args = needs(1, -1)
	command.RunE = addRemote(command).action(func(ctx context.Context, api *client.Client, args []string) error {
		stored, err := store(ctx, api, *name, wire.FromOptions(*options), args)
		if err != nil {
			return err
		}
		return show(*format, stored, output.Trace)
	})
	return command
}

func newTraceUpload() *cobra.Command {
	var inputSize *int64
	command := storing(&cobra.Command{
		Use:   "upload LOG...",
		Short: "Send logs from this machine as one trace",
		Long:  "Send logs from this machine as one trace. A LOG is a file, a folder, an archive, a quoted glob,\ns3://BUCKET/PATH, or - for standard input. Several are merged by time.",
		Example: `  cachegrid trace upload access.log.gz --name edge
  cachegrid trace upload 'east/access.log*' 'west/access.log*' --name both`,
	}, func(ctx context.Context, api *client.Client, name string, options *cachegridv1.ReadOptions, args []string) (*cachegridv1.Trace, error) {
		sources, err := findSources(args)
		if err != nil {
			return nil, err
		}
		return uploadWithProgress(ctx, api, client.Upload{Name: name, Options: options, Sources: sources}, *inputSize)
	})
	inputSize = addInputSize(command)
	return command
}

func newTraceImport() *cobra.Command {
	return storing(&cobra.Command{
		Use:     "import PATH...",
		Short:   "Store logs that lie beneath the server's --import-root as one trace",
		Example: "  cachegrid trace import access.log --name edge\n  cachegrid trace import s3://logs/edge/2024-01-31 --name wednesday",
	}, func(ctx context.Context, api *client.Client, name string, options *cachegridv1.ReadOptions, args []string) (*cachegridv1.Trace, error) {
		return api.ImportTrace(ctx, &cachegridv1.ImportTraceRequest{Path: args[0], Paths: args[1:], Name: name, Options: options})
	})
}

func newTraceGet() *cobra.Command {
	command := &cobra.Command{Use: "get TRACE", Short: "Describe a trace, by name or id", Example: "  cachegrid trace get edge", Args: needs(1, 1)}
	format := addOutput(command, output.JSON)
	command.RunE = addRemote(command).action(func(ctx context.Context, api *client.Client, args []string) error {
		stored, err := api.GetTrace(ctx, &cachegridv1.GetTraceRequest{Trace: args[0]})
		if err != nil {
			return err
		}
		return show(*format, stored, output.Trace)
	})
	return command
}

func newTraceList() *cobra.Command {
	command := &cobra.Command{Use: "list", Short: "List the traces", Example: "  cachegrid trace list", Args: needs(0, 0)}
	format := addOutput(command, output.JSON)
	command.RunE = addRemote(command).action(func(ctx context.Context, api *client.Client, _ []string) error {
		traces, err := client.All(func(token string) (*cachegridv1.ListTracesResponse, error) {
			return api.ListTraces(ctx, &cachegridv1.ListTracesRequest{PageToken: token})
		}, (*cachegridv1.ListTracesResponse).GetTraces)
		if err != nil {
			return err
		}
		return show(*format, &cachegridv1.ListTracesResponse{Traces: traces}, output.Traces)
	})
	return command
}

func newTraceDelete() *cobra.Command {
	command := &cobra.Command{
		Use:     "delete TRACE...",
		Short:   "Delete traces that no unfinished experiment uses",
		Example: "  cachegrid trace delete edge",
		Args:    needs(1, -1),
	}
	command.RunE = addRemote(command).action(func(ctx context.Context, api *client.Client, args []string) error {
		for _, reference := range args {
			deleted, err := api.DeleteTrace(ctx, &cachegridv1.DeleteTraceRequest{Trace: reference})
			if err != nil {
				return err
			}
			if names := deleted.GetRemainingNames(); len(names) > 0 {
				fmt.Fprintf(os.Stderr, "The name %s is gone, but the same trace is still stored as %s.\n", reference, strings.Join(names, ", "))
			}
		}
		return nil
	})
	return command
}

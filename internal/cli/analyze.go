package cli

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/cachegrid/cachegrid/internal/cluster/client"
	"github.com/cachegrid/cachegrid/internal/present/output"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

func newAnalyze() *cobra.Command {
	command := &cobra.Command{
		Use:     "analyze TRACE...",
		Aliases: []string{"analyse"},
		Short:   "Describe a log's workload",
		Long:    "Describe a log's workload: its objects, sizes, ceilings, popularity, gaps and stack distances,\nand any writes, TTLs, ranges and logged hits." + traceArgumentHelp,
		Example: "  cachegrid analyze access.log\n  cachegrid analyze edge --server localhost:7070 --output json",
		Args:    needs(1, -1),
	}
	span := command.Flags().Int64("entropy-span", 0, "the requests over which the average entropy slides (default 100,000)")
	format, logs := addOutput(command, output.JSON), addTraceArgument(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		return logs.use(command.Context(), args, func(ctx context.Context, api *client.Client, trace string) error {
			last, err := followJob(ctx, "Analysing", api.AnalyzeTrace, &cachegridv1.AnalyzeTraceRequest{Trace: trace, EntropySpan: *span}, nil)
			if err != nil {
				return err
			}
			printNotices(last.GetAnalysis().GetNotices())
			return output.Analysis(os.Stdout, *format, last.GetAnalysis())
		})
	}
	return command
}

package cli

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/cachegrid/cachegrid/internal/cluster/client"
	"github.com/cachegrid/cachegrid/internal/present/output"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

func newFit() *cobra.Command {
	command := &cobra.Command{
		Use:   "fit TRACE...",
		Short: "Find how much of a log is repeats, and how much popularity",
		Long: `Fit the model of Psounis et al. to a log. A request repeats one of the last "history" requests,
or with probability beta is drawn by popularity. A low beta favours LRU, and one near 1 favours LFU.` + traceArgumentHelp,
		Example: "  cachegrid fit access.log\n  cachegrid fit access.log --history 1000 --output json",
		Args:    needs(1, -1),
	}
	history := command.Flags().Int32("history", 0, "how many requests back a repeat can reach, up to 100,000 (default found from the trace)")
	extended := command.Flags().Bool("extended", false, "also give beta by popularity, and how often one object leads to another")
	format, logs := addOutput(command, output.JSON), addTraceArgument(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		return logs.use(command.Context(), args, func(ctx context.Context, api *client.Client, trace string) error {
			last, err := followJob(ctx, "Fitting", api.FitModel, &cachegridv1.FitModelRequest{Trace: trace, History: *history, Extended: *extended}, nil)
			if err != nil {
				return err
			}
			printNotices(last.GetModel().GetNotices())
			return output.Model(os.Stdout, *format, last.GetModel())
		})
	}
	return command
}

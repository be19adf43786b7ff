package cli

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/cachegrid/cachegrid/internal/cluster/client"
	"github.com/cachegrid/cachegrid/internal/cluster/grid"
	"github.com/cachegrid/cachegrid/internal/present/output"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

const warmupUsage = "fill the cache unmeasured for so many requests, a share such as 10%, or a time such as 1h"

func newMRC() *cobra.Command {
	command := &cobra.Command{
		Use:   "mrc TRACE...",
		Short: "Give LRU's hit ratios at every size",
		Long: `Give LRU's hit ratios at every size, from stack distances. One pass is exact for the sizes that
hold the largest object. Smaller ones are replayed, so they are exact too, unless --one-pass.
Where copies expire, or reads store nothing, sizes are replayed even then.` + traceArgumentHelp,
		Example: "  cachegrid mrc access.log\n  cachegrid mrc access.log --size 64MiB,1GiB,10% --warmup 1h --output csv",
		Args:    needs(1, -1),
	}
	request, flags := &cachegridv1.ComputeCurveRequest{}, command.Flags()
	flags.StringArrayVarP(&request.Sizes, "size", "s", nil, "cache `sizes`, such as 64MiB, 1000 or 5% (repeats; default 41 from 0.01% to 100%)")
	flags.StringVar(&request.Warmup, "warmup", "", warmupUsage)
	flags.BoolVar(&request.OnePass, "one-pass", false, "give lower bounds for the sizes that one pass cannot get right")
	format, logs := addOutput(command, output.CSV, output.JSON), addTraceArgument(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		if _, err := grid.Check(&cachegridv1.SubmitExperimentRequest{Sizes: request.GetSizes()}); err != nil {
			return err
		}
		return logs.use(command.Context(), args, func(ctx context.Context, api *client.Client, trace string) error {
			request.Trace = trace
			last, err := followJob(ctx, "Measuring", api.ComputeCurve, request, nil)
			if err != nil {
				return err
			}
			printNotices(last.GetCurve().GetNotices())
			return output.Curve(os.Stdout, *format, last.GetCurve())
		})
	}
	return command
}

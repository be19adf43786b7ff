package cli

import (
	"context"
	"fmt"
	"math"
	"os"

	"github.com/spf13/cobra"
	"google.golang.org/grpc"

	"github.com/cachegrid/cachegrid/internal/cluster/client"
	"github.com/cachegrid/cachegrid/internal/present/findings"
	"github.com/cachegrid/cachegrid/internal/present/output"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// targetFlag is --target, as typed and as read.
type targetFlag struct {
	typed  []string
	parsed []findings.Target
}

func (t *targetFlag) add(command *cobra.Command) {
	command.Flags().Var(&parsed{kind: "metric=ratio", set: func(text string) (err error) {
		t.typed = append(t.typed, text)
		t.parsed, err = findings.ParseTargets(t.typed)
		return err
	}}, "target", "find the smallest size that reaches a figure, such as hr=60% or bhr=0.4 (repeats)")
}

func newExperimentFindings() *cobra.Command {
	command := &cobra.Command{
		Use:     "findings ID",
		Short:   "Say which policy and size to use",
		Example: "  cachegrid experiment findings $ID --target hr=60%",
		Args:    needs(1, 1),
	}
	format, targets := addOutput(command, output.JSON), &targetFlag{}
	targets.add(command)
	command.RunE = addRemote(command).action(func(ctx context.Context, api *client.Client, args []string) error {
		found, err := api.GetFindings(ctx, &cachegridv1.GetFindingsRequest{Id: args[0], Targets: targets.typed}, grpc.MaxCallRecvMsgSize(math.MaxInt32))
		if err != nil {
			return err
		}
		if err := show(*format, found, output.Findings); err != nil {
			return err
		}
		return conclude(found.GetExperiment(), nil)
	})
	return command
}

// conclude says if what was printed is not final, and fails if the experiment did.
func conclude(experiment *cachegridv1.Experiment, cells []*cachegridv1.Cell) error {
	if experiment.GetState() == cachegridv1.Experiment_STATE_RUNNING {
		fmt.Fprintln(os.Stderr, "The experiment is still "+output.Progress(experiment)+".")
	}
	return verdict(experiment, cells)
}

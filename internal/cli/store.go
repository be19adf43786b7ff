package cli

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cachegrid/cachegrid/internal/cluster/client"
	"github.com/cachegrid/cachegrid/internal/present/output"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

func newStore() *cobra.Command {
	return parent("store", "Find and repair damage to the stored data", newStoreCheck())
}

func newStoreCheck() *cobra.Command {
	command := &cobra.Command{
		Use:     "check",
		Short:   "Read every trace and result, and fail if any is damaged",
		Example: "  cachegrid store check\n  cachegrid store check --repair",
		Args:    needs(0, 0),
	}
	request := &cachegridv1.CheckStoreRequest{}
	command.Flags().BoolVar(&request.Repair, "repair", false, "replay lost cells, and store those that agree with what is left of them")
	command.Flags().BoolVar(&request.Discard, "discard", false, "delete what is left of traces and experiments whose description is lost")
	format := addOutput(command, output.JSON)
	command.RunE = addRemote(command).action(func(ctx context.Context, api *client.Client, _ []string) error {
		last, err := client.Stream(ctx, api.CheckStore, request, func(found *cachegridv1.CheckStoreResponse) error {
			return show(*format, found, describeCheck)
		})
		if summary := last.GetSummary(); summary.GetDamaged() > summary.GetResolved() {
			return fmt.Errorf("the store is damaged in %s", output.Count(int64(summary.GetDamaged()-summary.GetResolved()), "place"))
		}
		return err
	})
	return command
}

func describeCheck(w io.Writer, found *cachegridv1.CheckStoreResponse) error {
	damage, summary := found.GetDamage(), found.GetSummary()
	if damage == nil {
		_, err := fmt.Fprintf(w, "Traces: %d. Experiments: %d. Damaged places: %d, of which %d resolved.\n",
			summary.GetTraces(), summary.GetExperiments(), summary.GetDamaged(), summary.GetResolved())
		return err
	}
	place := strings.TrimSpace("Trace " + damage.GetTrace())
	if damage.GetExperiment() != "" {
		place = "Experiment " + damage.GetExperiment()
	}
	_, err := fmt.Fprintf(w, "%s: %s; %s.\n", place, damage.GetProblem(), damage.GetRemedy())
	return err
}

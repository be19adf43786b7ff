package cli

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"

	"github.com/cachegrid/cachegrid/internal/cluster/client"
	"github.com/cachegrid/cachegrid/internal/cluster/wire"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// checkStored refuses traces that were not read as the file says, as their figures would be another experiment's.
func (f *experimentFile) checkStored(ctx context.Context, api *client.Client, references []string) error {
	readFlags := flagsOf(addReadFlags)
	for _, s := range f.settings {
		if readFlags.Lookup(s.name) == nil {
			continue
		}
		for _, reference := range references {
			stored, err := api.GetTrace(ctx, &cachegridv1.GetTraceRequest{Trace: reference})
			if err != nil {
				return err
			}
			if !s.holdsFor(stored) {
				return fmt.Errorf("%s: trace %q was not read with this %s; store it again with 'cachegrid trace upload --experiment'", s.place, reference, s.name)
			}
		}
	}
	return nil
}

// holdsFor reports whether a setting of how to read would have changed nothing.
func (s setting) holdsFor(stored *cachegridv1.Trace) bool {
	if s.name == "filter" && stored.GetReport().GetLines() == 0 {
		return true // a generated trace had no lines to filter
	}
	if stored.GetCounts() == nil && stored.GetOptions().GetSlice() == 0 && slices.Contains([]string{"ignore-writes", "ignore-ttl", "ignore-ranges"}, s.name) && slices.Equal(s.values, []string{"true"}) {
		return true // it has nothing to ignore
	}
	before := wire.ToOptions(stored.GetOptions())
	before.IgnoreSize = !stored.GetHasSizes()
	scratch := &cobra.Command{}
	after := addReadFlags(scratch)
	*after = before
	after.Columns = maps.Clone(before.Columns)
	return s.setIn(scratch.Flags()) == nil && proto.Equal(wire.FromOptions(*after), wire.FromOptions(before))
}

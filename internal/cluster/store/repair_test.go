package store_test

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
	"google.golang.org/grpc/codes"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

func loseEvents(t *testing.T, c *testcluster.Cluster, filter string) {
	t.Helper()
	must(t, c.Stream("EVENTS").Purge(t.Context(), jetstream.WithPurgeSubject(filter)))
}

func wantRemedies(t *testing.T, found []*cachegridv1.Damage, texts ...string) {
	t.Helper()
	if !slices.EqualFunc(found, texts, func(damage *cachegridv1.Damage, text string) bool { return strings.Contains(damage.GetRemedy(), text) }) {
		t.Errorf("found %v, want the remedies %q", found, texts)
	}
}

func TestAReplayThatDiffersFromWhatIsLeftIsNotStored(t *testing.T) {
	c, ctx := testcluster.Start(t), t.Context()
	c.Store("edge", testcluster.Log(1000, 1))
	id := submit(c, "edge")
	c.Await(id)
	// As if the policy had been corrected since.
	plan, err := c.OpenStore().Plan(ctx, id)
	must(t, err)
	plan.Policies[0].Resolved = "fifo"
	writeRecord(t, c, "plan."+id, "1", plan)
	loseEvents(t, c, "cachegrid.event."+id+".window.>")

	wantRemedies(t, check(t, c, &cachegridv1.CheckStoreRequest{Repair: true}), "the replay differs")
	_, err = c.ListWindows(ctx, &cachegridv1.ListWindowsRequest{Id: id})
	testcluster.WantStatus(t, err, codes.DataLoss, "window 0 of cell 0")
}

func TestAReleasedCellIsReplayedOnlyIfWhatIsLeftVouchesForIt(t *testing.T) {
	dir, recorded := unpack(t, "testdata/format-1.zip")
	c := testcluster.Start(t, in(dir))
	var id string
	var want *cachegridv1.GetResultsResponse
	for ended, answer := range recorded.Ended {
		if results := decode(t, answer.Results, &cachegridv1.GetResultsResponse{}); results.GetExperiment().GetName() == "flat" {
			id, want = ended, results
		}
	}
	events := "cachegrid.event." + id
	ofExperiment := func() []*cachegridv1.Damage {
		return slices.DeleteFunc(check(t, c, &cachegridv1.CheckStoreRequest{Repair: true}), func(d *cachegridv1.Damage) bool { return d.GetExperiment() != id })
	}

	loseEvents(t, c, events+".cell.0.1.>")
	loseEvents(t, c, events+".window.2.*")
	wantRemedies(t, ofExperiment())
	if got := c.Await(id); !slices.Equal(counts(got), counts(want)) || len(c.AllWindows(id)) != 2*len(want.GetCells()) {
		t.Errorf("after the repair: %v", got)
	}
	loseEvents(t, c, events+".cell.0.3.>")
	loseEvents(t, c, events+".window.3.*")
	wantRemedies(t, ofExperiment(), "too little is left")
}

func TestDamagedRecordsCanBeDiscardedAndStoredAgain(t *testing.T) {
	dir, log := t.TempDir(), testcluster.Log(1000, 1)
	var id string
	t.Run("writing", func(t *testing.T) {
		c := testcluster.Start(t, in(dir))
		c.Store("edge", log)
		id = c.Await(submit(c, "edge")).GetExperiment().GetId()
		loseEvents(t, c, "cachegrid.event."+id+".plan") // a release keeps no copy
	})
	block := filepath.Join(dir, "jetstream", "$G", "streams", "CACHEGRID_RECORDS", "msgs", "1.blk")
	data, err := os.ReadFile(block)
	must(t, err)
	for _, kind := range []string{"manifest.", "name.", "plan.", "lock.catalog"} {
		at := bytes.LastIndex(data, []byte("cachegrid.record."+kind))
		data[at+bytes.Index(data[at:], []byte("NATS/1.0"))] ^= 1
	}
	must(t, os.WriteFile(block, data, 0o600))

	for _, stage := range []string{"damaged", "restarted"} {
		t.Run(stage, func(t *testing.T) {
			c := testcluster.Start(t, in(dir))
			if stage == "damaged" {
				_, err := c.ListExperiments(t.Context(), &cachegridv1.ListExperimentsRequest{})
				testcluster.WantStatus(t, err, codes.DataLoss, id)
				wantRemedies(t, check(t, c, &cachegridv1.CheckStoreRequest{Repair: true}), "--discard", "--discard", "--discard")
				wantRemedies(t, check(t, c, &cachegridv1.CheckStoreRequest{Discard: true}))
				c.Store("edge", log)
			}
			wantRemedies(t, check(t, c, &cachegridv1.CheckStoreRequest{}))
			traces, err := c.ListTraces(t.Context(), &cachegridv1.ListTracesRequest{})
			if must(t, err); len(traces.GetTraces()) != 1 || c.Await(submit(c, "edge")).GetCells()[0].GetMetrics().GetRequests() != 1000 {
				t.Errorf("the traces are %v", traces)
			}
		})
	}
}

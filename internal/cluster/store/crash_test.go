package store_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/goleak"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/internal/cluster/store"
	"github.com/cachegrid/cachegrid/internal/cluster/store/storepb"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var must = testcluster.Must

func submit(c *testcluster.Cluster, trace string) string {
	return c.Submit(&cachegridv1.SubmitExperimentRequest{Trace: trace, Policies: []string{"lru"}, Sizes: []string{"5%"}})
}

func writeRecord(t *testing.T, c *testcluster.Cluster, subject, format string, value proto.Message) {
	t.Helper()
	data, err := proto.Marshal(value)
	must(t, err)
	_, err = c.JetStream.PublishMsg(t.Context(), &nats.Msg{Subject: "cachegrid.record." + subject, Data: data, Header: nats.Header{"Cachegrid-Format": {format}}})
	must(t, err)
}

func TestASweepDeletesOnlyTheShardsOfDeadUploads(t *testing.T) {
	c, ctx := testcluster.Start(t), t.Context()
	s := c.OpenStore()
	kept := c.Store("kept", testcluster.Log(1000, 1))
	// Its writer died between the manifest and dropping the lease.
	manifest, err := s.Trace(ctx, "kept")
	must(t, err)
	writeRecord(t, c, "upload."+manifest.GetShards().GetId(), "1", &storepb.Lease{Holder: "dead", Trace: kept.GetId()})
	dead, err := s.BeginUpload(ctx)
	must(t, err)
	must(t, dead.PutShard(ctx, 0, []byte("half")))
	dead.Die()

	var watch store.IdleTimer
	if must(t, s.SweepUploads(ctx, &watch, time.Hour)); c.Messages("SHARDS") != 2 {
		t.Fatal("an upload was swept before its lease lapsed")
	}
	if must(t, s.SweepUploads(ctx, &watch, 0)); c.Messages("SHARDS") != 1 {
		t.Fatalf("%d shards are left", c.Messages("SHARDS"))
	}
	if cell := c.Await(submit(c, "kept")).GetCells()[0]; cell.GetMetrics().GetRequests() != 1000 {
		t.Errorf("the committed trace gives %v", cell)
	}
	// It was only slow, and must not commit a trace whose shards are gone.
	_, err = dead.Commit(ctx, &storepb.Manifest{Trace: &cachegridv1.Trace{Id: "0123456789abcdef"}, Shards: &storepb.ShardSet{Id: dead.ID}}, "late")
	if _, found := s.Trace(ctx, "late"); !errors.Is(err, store.ErrUnavailable) || !errors.Is(found, store.ErrNotFound) {
		t.Errorf("the late commit gave %v, and the trace %v", err, found)
	}
}

func TestASweepErasesWhatALateWorkerWroteForADeletedExperiment(t *testing.T) {
	c, ctx := testcluster.Start(t, testcluster.WithoutWorkers), t.Context()
	c.Store("edge", testcluster.Log(1000, 1))
	id, before := submit(c, "edge"), c.Messages("RECORDS")
	late := c.TakeAndFallSilent()
	_, err := c.CancelExperiment(ctx, &cachegridv1.CancelExperimentRequest{Id: id})
	must(t, err)
	_, err = c.DeleteExperiment(ctx, &cachegridv1.DeleteExperimentRequest{Id: id})
	must(t, err)
	must(t, late.PutWindows(ctx, []*cachegridv1.Window{{}}))

	must(t, c.OpenStore().SweepTombstones(ctx, &store.IdleTimer{}, 0))
	const planAndActivity = 2
	if events, records := c.Messages("EVENTS"), c.Messages("RECORDS"); events != 0 || records != before-planAndActivity {
		t.Errorf("%d events and %d of %d records are left", events, records, before)
	}
}

func TestTheLockOfADeadProcessHoldsUntilItLapses(t *testing.T) {
	c := testcluster.Start(t)
	c.Store("edge", testcluster.Log(1000, 1))
	must(t, c.OpenStore().DieHoldingTheLock(t.Context()))
	s := c.OpenStore()
	impatient, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	if _, err := s.DeleteTrace(impatient, "edge"); !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("a held lock gave %v", err)
	}
	s.SetLockLapse(50 * time.Millisecond)
	_, err := s.DeleteTrace(t.Context(), "edge")
	must(t, err)
	c.Store("next", testcluster.Log(1000, 2)) // it is free for others again
}

func TestALaterFormatIsRefused(t *testing.T) {
	c, ctx := testcluster.Start(t), t.Context()
	writeRecord(t, c, "manifest.0123456789abcdef", "2", &storepb.Manifest{})
	_, err := c.GetTrace(ctx, &cachegridv1.GetTraceRequest{Trace: "0123456789abcdef"})
	testcluster.WantStatus(t, err, codes.Internal, "upgrade Cachegrid")

	config := c.Stream("EVENTS").CachedInfo().Config
	config.Metadata["Cachegrid-Format"] = "2"
	_, err = c.JetStream.UpdateStream(ctx, config)
	must(t, err)
	if _, err := store.Open(ctx, c.NATS, 0); err == nil || !strings.Contains(err.Error(), "version 2 and this build reads up to 1") {
		t.Errorf("got %v", err)
	}
}

func TestAnUploadOutlivesMissedHeartbeatsAndLostAnswers(t *testing.T) {
	c, ctx := testcluster.Start(t), t.Context()
	s := c.OpenStore()
	starved, err := s.BeginUpload(ctx)
	must(t, err)
	starved.Starve()
	must(t, starved.PutShard(ctx, 0, []byte("live")))
	must(t, s.SweepUploads(ctx, &store.IdleTimer{}, 0))
	writeRecord(t, c, "upload."+starved.ID, "1", &storepb.Lease{Holder: starved.ID}) // a renewal that it never heard back from

	_, err = starved.Commit(ctx, &storepb.Manifest{Trace: &cachegridv1.Trace{Id: "0123456789abcdef"}, Shards: &storepb.ShardSet{Id: starved.ID}}, "slow")
	if must(t, errors.Join(err, starved.Close(ctx))); c.Messages("SHARDS") != 1 {
		t.Error("its shard was swept")
	}
}

package store_test

import (
	"context"
	"crypto/sha256"
	"flag"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/cachegrid/cachegrid/internal/cli/node"
	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/internal/cluster/client"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// contents names what a data folder holds.
type contents struct {
	dir           string
	traces, ended []string
	// queued has not started.
	queued string
	// released data has no copy of an ending, so one that is lost may be made again, at another time.
	released bool
}

func writeContents(t *testing.T) contents {
	t.Helper()
	folder := contents{dir: t.TempDir(), traces: []string{"long", "short"}}
	grid := &cachegridv1.SubmitExperimentRequest{Trace: "short", Policies: []string{"lru,fifo"}, Sizes: []string{"5%,20%"}, Window: "4"}
	t.Run("ended", func(t *testing.T) {
		c := testcluster.Start(t, in(folder.dir))
		c.Store("long", testcluster.Log(17_000, 1))
		c.Store("short", testcluster.Log(500, 2))
		for _, id := range []string{c.Submit(grid), submit(c, "long")} {
			folder.ended = append(folder.ended, c.Await(id).GetExperiment().GetId())
		}
	})
	t.Run("interrupted", func(t *testing.T) {
		c, ctx := testcluster.Start(t, in(folder.dir), testcluster.WithoutWorkers), t.Context()
		cancelled := c.Submit(grid)
		claim := c.TakeAndFallSilent()
		must(t, claim.Finish(ctx, &cachegridv1.Cell{Index: claim.Task.GetCell().GetIndex(), State: cachegridv1.Cell_STATE_FAILED, Error: "on purpose"}))
		_, err := c.CancelExperiment(ctx, &cachegridv1.CancelExperimentRequest{Id: cancelled})
		must(t, err)
		grid.Window = "50%"
		folder.ended, folder.queued = append(folder.ended, cancelled), c.Submit(grid)
	})
	return folder
}

// reading is the digest of a whole answer, or an error.
type reading struct {
	digest [sha256.Size]byte
	err    error
}

// readEverything makes every kind of read. Reports and the files of an experiment are made from these.
func (f contents) readEverything(ctx context.Context, c *testcluster.Cluster) map[string]reading {
	all := map[string]reading{}
	var parts []string
	add := func(message proto.Message) {
		switch message := message.(type) {
		case *cachegridv1.Cell:
			message.Worker, message.Elapsed = "", nil // a replay has its own
		case *cachegridv1.Experiment:
			if f.released && message != nil {
				message.EndTime = nil
			}
		}
		data, _ := proto.MarshalOptions{Deterministic: true}.Marshal(message)
		parts = append(parts, string(data))
	}
	done := func(name string, err error) {
		all[name], parts = reading{sha256.Sum256([]byte(strings.Join(parts, ""))), err}, nil
	}
	addWindows := func(windows []*cachegridv1.Window) error { //nolint:unparam // it is a visitor
		for _, window := range windows {
			add(window)
		}
		return nil
	}

	traces, err := c.ListTraces(ctx, &cachegridv1.ListTracesRequest{})
	add(traces)
	done("the traces", err)
	experiments, err := c.ListExperiments(ctx, &cachegridv1.ListExperimentsRequest{})
	for _, experiment := range experiments.GetExperiments() {
		if parts = append(parts, experiment.GetId()); slices.Contains(f.ended, experiment.GetId()) {
			add(experiment)
		}
	}
	done("the experiments", err)
	for _, name := range f.traces {
		described, err := c.GetTrace(ctx, &cachegridv1.GetTraceRequest{Trace: name})
		add(described)
		done("trace "+name, err)
		_, err = client.Stream(ctx, c.ExportTrace, &cachegridv1.ExportTraceRequest{Trace: name}, func(piece *cachegridv1.ExportTraceResponse) error {
			parts = append(parts, string(piece.GetData()))
			return nil
		})
		done("the export of "+name, err)
	}
	for _, id := range f.ended {
		results, err := c.Results(ctx, id)
		add(results.GetExperiment())
		for _, cell := range results.GetCells() {
			add(cell)
		}
		done("the results of "+id, err)
		done("the windows of "+id, c.Windows(ctx, id, nil, addWindows))
		findings, err := c.GetFindings(ctx, &cachegridv1.GetFindingsRequest{Id: id})
		add(findings.GetFindings())
		done("the findings of "+id, err)
		_, err = c.Follow(ctx, id, true, func(event *cachegridv1.WatchExperimentResponse) error {
			if cell := event.GetCell(); cell.GetMetrics() != nil || cell.GetError() != "" {
				add(cell)
			}
			return addWindows(event.GetWindows())
		})
		slices.Sort(parts)
		done("the watch of "+id, err)
	}
	return all
}

func check(t *testing.T, c *testcluster.Cluster, request *cachegridv1.CheckStoreRequest) (unresolved []*cachegridv1.Damage) {
	t.Helper()
	_, err := client.Stream(t.Context(), c.CheckStore, request, func(found *cachegridv1.CheckStoreResponse) error {
		if damage := found.GetDamage(); damage != nil && !damage.GetResolved() {
			unresolved = append(unresolved, damage)
		}
		return nil
	})
	must(t, err)
	return unresolved
}

func copyOf(t *testing.T, dir string) string {
	t.Helper()
	copied := t.TempDir()
	must(t, os.CopyFS(copied, os.DirFS(dir)))
	return copied
}

// damage changes one of a stream's files, mostly a block of messages, and says how.
func damage(t *testing.T, dir, stream string, random *rand.Rand) string {
	t.Helper()
	root := filepath.Join(dir, "jetstream", "$G", "streams", "CACHEGRID_"+stream)
	var files []string
	onlyBlocks := random.IntN(5) > 0
	must(t, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if info, _ := entry.Info(); err == nil && !entry.IsDir() && info.Size() > 0 && onlyBlocks == strings.HasSuffix(path, ".blk") {
			files = append(files, path)
		}
		return err
	}))
	path := files[random.IntN(len(files))]
	data, err := os.ReadFile(path)
	must(t, err)
	at, how := random.IntN(len(data)), "a flipped bit"
	switch random.IntN(6) {
	case 0:
		data, how = data[:at], "a cut"
	case 1:
		clear(data[at:min(at+512, len(data))])
		how = "a zeroed sector"
	default:
		data[at] ^= 1 << random.IntN(8)
	}
	must(t, os.WriteFile(path, data, 0o600))
	if random.IntN(4) == 0 {
		must(t, os.RemoveAll(filepath.Join(root, "msgs", "index.db")))
		how += " after a crash"
	}
	return fmt.Sprintf("%s at byte %d of %s", how, at, strings.TrimPrefix(path, root))
}

// wantWholeOrLost returns the reads that gave DATA_LOSS.
func wantWholeOrLost(t *testing.T, got, want map[string]reading) (lost []string) {
	t.Helper()
	for name, read := range got {
		if status.Code(read.err) == codes.DataLoss {
			lost = append(lost, name)
		} else if read != want[name] {
			t.Errorf("%s: not whole, with the error %v", name, read.err)
		}
	}
	return lost
}

// finishQueued returns the counts of the queued experiment, or nil if the loss of its trace or plan is known.
func (f contents) finishQueued(t *testing.T, c *testcluster.Cluster) []int64 {
	t.Helper()
	var results *cachegridv1.GetResultsResponse
	testcluster.Eventually(t, "the queued experiment ends", func() bool {
		unresolved := check(t, c, &cachegridv1.CheckStoreRequest{Repair: true})
		var err error
		if results, err = c.Results(t.Context(), f.queued); len(unresolved) == 0 || status.Code(err) != codes.DataLoss {
			must(t, err)
		}
		return results.GetExperiment().GetState() != cachegridv1.Experiment_STATE_RUNNING
	})
	if results == nil || slices.ContainsFunc(results.GetCells(), func(cell *cachegridv1.Cell) bool { return strings.Contains(cell.GetError(), "damaged") }) {
		return nil
	}
	return counts(results)
}

func (f contents) damageAt(t *testing.T, places int) {
	t.Helper()
	calm := testcluster.Start(t, in(copyOf(t, f.dir)), f.workers)
	want := f.readEverything(t.Context(), calm)
	if lost := wantWholeOrLost(t, want, want); len(lost) > 0 {
		t.Fatalf("before any damage, %v are lost", lost)
	}
	var wantCounts []int64
	if f.queued != "" {
		wantCounts = f.finishQueued(t, calm)
	}
	for place := range places {
		stream := []string{"RECORDS", "EVENTS", "SHARDS", "QUEUE"}[place%4]
		t.Run(fmt.Sprint(stream, place), func(t *testing.T) {
			dir := copyOf(t, f.dir)
			t.Log(damage(t, dir, stream, rand.New(rand.NewPCG(uint64(place), *damageSeed))))
			c := testcluster.Start(t, in(dir), f.workers)
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			lost := wantWholeOrLost(t, f.readEverything(ctx, c), want)
			t.Log(len(lost), "reads give DATA_LOSS")
			if len(lost) > 0 && len(check(t, c, &cachegridv1.CheckStoreRequest{})) == 0 {
				t.Errorf("a check finds nothing, though %v are lost", lost)
			}
			if f.queued == "" {
				return
			}
			if got := f.finishQueued(t, c); got != nil && !slices.Equal(got, wantCounts) {
				t.Errorf("the queued experiment gives %v, want %v", got, wantCounts)
			}
			if len(lost) > 0 && stream == "EVENTS" {
				unresolved := check(t, c, &cachegridv1.CheckStoreRequest{Repair: true})
				// Only the cell that had failed is beyond a replay.
				for _, name := range wantWholeOrLost(t, f.readEverything(ctx, c), want) {
					if !strings.HasSuffix(name, f.ended[2]) {
						t.Errorf("%s: lost after a repair, which left %v", name, unresolved)
					}
				}
			}
		})
	}
}

func (f contents) workers(config *node.Config) {
	if f.queued == "" {
		testcluster.WithoutWorkers(config)
	}
}

var damageSeed = flag.Uint64("damage-seed", 0, "damage the store at other places")

func TestAfterDamageEveryReadIsWholeOrDataLoss(t *testing.T) {
	places := 100
	if testing.Short() {
		places = 12
	}
	writeContents(t).damageAt(t, places)
}

func TestAfterDamageToAReleasedFolderEveryReadIsWholeOrDataLoss(t *testing.T) {
	dir, recorded := unpack(t, "testdata/format-1.zip")
	folder := contents{dir: dir, traces: []string{"edge", "alias"}, released: true}
	for id, ended := range recorded.Ended {
		// An experiment that never started has left no trace outside the records.
		if decode(t, ended.Results, &cachegridv1.GetResultsResponse{}).GetExperiment().GetCellsFinished() > 0 {
			folder.ended = append(folder.ended, id)
		}
	}
	folder.damageAt(t, 16)
}

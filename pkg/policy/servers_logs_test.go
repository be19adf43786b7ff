package policy_test

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/cachegrid/cachegrid/internal/engine/units"
	"github.com/cachegrid/cachegrid/internal/logs/testlogs"
	"github.com/cachegrid/cachegrid/pkg/sim"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// serverLogs returns the folder of real servers' logs, which is beside that of the traces.
func serverLogs(t *testing.T) string {
	t.Helper()
	folder := filepath.Join(testlogs.Path(t, "."), "..", "servers")
	if _, err := os.Stat(folder); err != nil {
		t.Skipf("the logs of real servers are not at hand: %v", err)
	}
	return folder
}

func replayLog(t *testing.T, path string, options trace.Options, spec, size string) sim.Result {
	t.Helper()
	source, err := trace.FindPath(path)
	if err != nil {
		t.Fatal(err)
	}
	loaded, _, err := trace.Load(t.Context(), []trace.Source{source}, options)
	if err != nil {
		t.Fatal(err)
	}
	capacity, err := units.Bytes(size)
	if err != nil {
		t.Fatal(err)
	}
	result, err := sim.Run(t.Context(), loaded, sim.Cell{Policy: mustParse(t, spec), Capacity: capacity}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestModelsHitWhatRealServersDid(t *testing.T) {
	folder := serverLogs(t)
	file, err := os.Open(filepath.Join(folder, "runs.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil || len(rows) < 2 {
		t.Fatalf("runs.csv: %d lines, %v", len(rows), err)
	}
	for _, row := range rows[1:] {
		t.Run(row[0], func(t *testing.T) {
			want, _ := strconv.ParseFloat(row[3], 64)
			tolerance, _ := strconv.ParseFloat(row[4], 64)
			got := replayLog(t, filepath.Join(folder, row[0]), trace.DefaultOptions(), row[1], row[2]).HR()
			t.Logf("%s at %s: HR %.4f, real %.4f, error %+.4f of %g", row[1], row[2], got, want, got-want, tolerance)
			if !(math.Abs(got-want) <= tolerance) {
				t.Fail()
			}
		})
	}
}

func TestNginxFetchesWhatItDidForRanges(t *testing.T) {
	for _, run := range []struct {
		log   string
		slice int64
		want  float64 // the bytes that the origin sent, for each byte served
	}{{"nginx-busy-ranges.json.gz", 0, 1.48}, {"nginx-busy-slices.json.gz", 256 << 10, 0.62}} {
		options := trace.DefaultOptions()
		options.Slice = run.slice
		result := replayLog(t, filepath.Join(serverLogs(t), run.log), options, "nginx:wake=1s", "24MiB")
		got := float64(result.Fetched.Bytes) / float64(result.Requested.Bytes)
		t.Logf("%s: the origin sends %.3f times the bytes served, and really sent %g", run.log, got, run.want)
		if !(math.Abs(got-run.want) <= run.want/10) {
			t.Fail()
		}
	}
}

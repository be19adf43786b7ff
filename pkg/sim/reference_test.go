package sim_test

import (
	"encoding/csv"
	"maps"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/internal/logs/testlogs"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/sim"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// fourDecimals allows for figures that were rounded to four decimals.
const fourDecimals = 0.0002

// peerTolerances is wider for policies whose papers leave details open, and
// wider still for those that sample or sketch.
var peerTolerances = map[string]float64{
	"lru": fourDecimals, "fifo": fourDecimals, "lfu-in-cache": fourDecimals, "belady": fourDecimals,
	"size": fourDecimals, "gd-sf": fourDecimals, "clock": fourDecimals, "sieve": fourDecimals,
	"arc": 0.005, "2q": 0.005, "lirs": 0.005, "s3-fifo": 0.005, "segmented-lru": 0.005,
	"w-tinylfu": 0.03, "lhd": 0.03, "lecar": 0.03, "hyperbolic": 0.03,
}

// peerDepartures amends the rows that a policy, as its paper defines it, cannot reach.
var peerDepartures = map[string]referenceRow{
	// Huang et al. put every new object in the lowest segment, which gives 0.3619
	// and 0.5092. The peer's figures need a cold cache to fill the higher ones too.
	"lirs-multi2.txt.gz/segmented-lru/600":  {"policy": "segmented-lru:entry=free", "tolerance": "0.0002"},
	"lirs-multi2.txt.gz/segmented-lru/1800": {"policy": "segmented-lru:entry=free", "tolerance": "0.0002"},
	// TinyLFU's sketch stands in for exact counts of recent requests. These figures
	// are a plain model's with exact counts, and the peer is over 0.03 below them.
	"oltp.lis.zst/w-tinylfu/1000":  {"hr": "0.3594", "tolerance": "0.005"},
	"oltp.lis.zst/w-tinylfu/15000": {"hr": "0.6291", "tolerance": "0.005"},
}

// referenceRow is a row of a table of reference figures, by column name.
type referenceRow map[string]string

func (r referenceRow) number(t *testing.T, column string) float64 {
	t.Helper()
	value, err := strconv.ParseFloat(r[column], 64)
	if err != nil {
		t.Fatalf("column %s: %v", column, err)
	}
	return value
}

func (r referenceRow) expect(t *testing.T, column string, got, tolerance float64) {
	t.Helper()
	if want := r.number(t, column); !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.6g, want %g ± %g", column, got, want, tolerance)
	}
}

func readReferenceRows(t *testing.T, path string) []referenceRow {
	t.Helper()
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	if err != nil || len(records) < 2 {
		t.Fatalf("%s: %d lines, %v", path, len(records), err)
	}
	var rows []referenceRow
	for _, record := range records[1:] {
		row := referenceRow{}
		for i, column := range records[0] {
			row[column] = record[i]
		}
		rows = append(rows, row)
	}
	return rows
}

func (r referenceRow) load(t *testing.T) trace.Trace {
	t.Helper()
	options := trace.DefaultOptions()
	switch r["flags"] {
	case "":
	case "--ignore-size":
		options.IgnoreSize = true
	case "--size-change first":
		options.SizeChange = "first"
	default:
		t.Fatalf("unknown flags %q", r["flags"])
	}
	source, err := trace.FindPath(testlogs.Path(t, r["trace"]))
	if err != nil {
		t.Fatal(err)
	}
	loaded, _, err := trace.Load(t.Context(), []trace.Source{source}, options)
	if err != nil {
		t.Fatal(err)
	}
	return loaded
}

// forEachReferenceRow runs the cell of each row, reading each log once.
func forEachReferenceRow(t *testing.T, path string, check func(*testing.T, referenceRow, sim.Result)) {
	t.Helper()
	traces := map[string]trace.Trace{}
	for _, row := range readReferenceRows(t, path) {
		name := row["trace"] + "/" + row["policy"] + "/" + row["capacity"]
		maps.Copy(row, peerDepartures[name])
		t.Run(name, func(t *testing.T) {
			key := row["trace"] + row["flags"]
			if traces[key] == nil {
				traces[key] = row.load(t)
			}
			spec, err := policy.Parse(row["policy"])
			if err != nil {
				t.Fatal(err)
			}
			result, err := sim.Run(t.Context(), traces[key], sim.Cell{Policy: spec, Capacity: int64(row.number(t, "capacity"))}, nil)
			if err != nil {
				t.Fatal(err)
			}
			check(t, row, result)
		})
	}
}

// The figures of exact.csv come from a plain model that shares no code with Cachegrid.
func TestReferenceFiguresOfAPlainModel(t *testing.T) {
	forEachReferenceRow(t, "testdata/exact.csv", func(t *testing.T, row referenceRow, result sim.Result) {
		t.Helper()
		row.expect(t, "requests", float64(result.Requested.Requests), 0)
		row.expect(t, "hits", float64(result.Hit.Requests), 0)
		row.expect(t, "bhr", result.BHR(), fourDecimals)
		row.expect(t, "dsr", result.DSR(), fourDecimals)
		row.expect(t, "entropy_in", result.In.Bits, fourDecimals)
		row.expect(t, "entropy_miss", result.Miss.Bits, fourDecimals)
	})
}

// The figures of libcachesim.csv come from libCacheSim (commit aa0fc40) with its default parameters.
func TestReferenceFiguresOfLibCacheSim(t *testing.T) {
	forEachReferenceRow(t, "testdata/libcachesim.csv", func(t *testing.T, row referenceRow, result sim.Result) {
		t.Helper()
		name, _, _ := strings.Cut(row["policy"], ":")
		tolerance := peerTolerances[name]
		if row["tolerance"] != "" {
			tolerance = row.number(t, "tolerance")
		}
		row.expect(t, "hr", result.HR(), tolerance)
	})
}

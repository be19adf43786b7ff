package sim_test

import (
	"encoding/csv"
	"math"
	"os"
	"strconv"
	"testing"

	"github.com/cachegrid/cachegrid/internal/logs/testlogs"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/sim"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// fourDecimals allows for figures that were rounded to four decimals.
const fourDecimals = 0.0002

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
	case "--ignore-ranges":
		options.IgnoreRanges = true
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

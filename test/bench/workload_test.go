package bench_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/test/harness"
)

var must = testcluster.Must

const (
	standardRequests = 20_000_000
	squidLines       = 5_000_000
	jsonLines        = 5_000_000
)

var standardSizes = []int64{32 << 20, 320 << 20, 3 << 30, 10 << 30}

// workload returns the path of the benchmark's trace, as "oracle" records or
// "squid" lines. CACHEGRID_WORKLOAD names the Go program that writes it.
// Without that, cachegrid generates a trace of about the same shape.
func workload(b *testing.B, format string, requests int) string {
	b.Helper()
	generator, origin := os.Getenv("CACHEGRID_WORKLOAD"), "standard"
	if generator == "" {
		if origin = "generated"; format == "squid" {
			b.Skip("CACHEGRID_WORKLOAD is not set, so there is no Squid log")
		}
	}
	name := fmt.Sprintf("%s-%d.%s", origin, requests, map[string]string{"oracle": "oracleGeneral.bin", "squid": "log"}[format])
	return madeOnce(b, name, func(path string) {
		if generator != "" {
			harness.Run(b, "go", "run", generator, "-format", format, "-requests", fmt.Sprint(requests), "-o", path)
		} else {
			harness.Run(b, harness.Cachegrid(b), "generate", "--requests", fmt.Sprint(requests), "--objects", fmt.Sprint(requests/5),
				"--zipf", "0.8", "--history", "1000", "--beta", "0.8", "-o", path)
		}
	})
}

func nginxLog(b *testing.B) string {
	b.Helper()
	return madeOnce(b, fmt.Sprintf("nginx-%d.json", jsonLines), func(path string) {
		file, err := os.Create(path)
		must(b, err)
		must(b, errors.Join(writeNginxJSON(file, jsonLines), file.Close()))
	})
}

// madeOnce returns the path of a file in bin/bench, which it has written if it is not there.
func madeOnce(b *testing.B, name string, write func(path string)) string {
	b.Helper()
	dir := filepath.Join(harness.Root(), "bin", "bench")
	path, partial := filepath.Join(dir, name), filepath.Join(dir, "partial-"+name)
	if _, err := os.Stat(path); err != nil {
		must(b, os.MkdirAll(dir, 0o750))
		write(partial)
		must(b, os.Rename(partial, path))
	}
	return path
}

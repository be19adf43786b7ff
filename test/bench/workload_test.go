package bench_test

import (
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
	dir := filepath.Join(harness.Root(), "bin", "bench")
	name := fmt.Sprintf("%s-%d.%s", origin, requests, map[string]string{"oracle": "oracleGeneral.bin", "squid": "log"}[format])
	path, partial := filepath.Join(dir, name), filepath.Join(dir, "partial-"+name)
	if _, err := os.Stat(path); err == nil {
		return path
	}
	must(b, os.MkdirAll(dir, 0o750))
	if generator != "" {
		harness.Run(b, "go", "run", generator, "-format", format, "-requests", fmt.Sprint(requests), "-o", partial)
	} else {
		harness.Run(b, harness.Cachegrid(b), "generate", "--requests", fmt.Sprint(requests), "--objects", fmt.Sprint(requests/5),
			"--zipf", "0.8", "--history", "1000", "--beta", "0.8", "-o", partial)
	}
	must(b, os.Rename(partial, path))
	return path
}

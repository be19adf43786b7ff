package trace_test

import (
	"testing"

	"github.com/cachegrid/cachegrid/internal/logs/testlogs"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// The figures come from a separate, plain script that follows docs/formats.md.
func TestRealLogsForAnIdealCache(t *testing.T) {
	for _, c := range []struct {
		file, format string
		kept         int64
		objects      int
		bytes        int64
		drops        string
	}{
		{"adaptsize.tr.xz", "time-id-size", 66987, 36815, 485457552, ""},
		{"apache-combined.log.gz", "combined", 9320, 1339, 3072647067, "method HEAD=42, method OPTIONS=1, method POST=5, no known size=261, status 301=163, status 403=2, status 404=202, status 416=2, status 500=2"},
		{"cloudfront-2018.log.gz", "w3c", 3, 2, 57558, "status 302=63"},
		{"cloudphysics.oracleGeneral.bin.zst", "oracleGeneral", 113872, 48974, 4368040448, ""},
		{"epa-1995.log.gz", "common", 40302, 5105, 305075830, "method HEAD=106, method POST=1622, no known size=289, status 302=4505, status 400=6, status 403=272, status 404=611, status 500=35"},
		{"fastly-2017.jsonl.gz", "json", 887, 515, 197240799, "method HEAD=53, no known size=31, status 301=21, status 404=1, status 416=5, status 429=2"},
		{"lirs-multi2.txt.gz", "keys", 26311, 5684, 26311, ""},
		{"meta-cdn.csv.gz", "cachelib", 9985, 3118, 206535962007, "no known size=14"},
		{"nasa-1995-07-01.tsv.gz", "tsv", 9523, 803, 250301516, "method HEAD=14, method POST=1, no known size=5, status 302=408, status 404=48"},
		{"nasa-1995-08-01.tsv.gz", "tsv", 9698, 1175, 184082358, "method HEAD=13, method POST=2, no known size=21, status 302=136, status 403=1, status 404=128"},
		{"oltp.lis.zst", "lis", 914145, 186880, 914145, ""},
		{"squid-2006.log", "squid", 406, 376, 3874532, "denied=73, method CONNECT=21, method POST=63, no known size=132, query cut off=138, status 0=1, status 204=1, status 301=2, status 302=24, status 404=6, status 503=1"},
		{"twitter-2020.csv", "twitter", 91, 82, 28821, "no known size=2, write=7"},
	} {
		t.Run(c.file, func(t *testing.T) {
			r := read(t, []trace.Source{must(trace.FindPath(testlogs.Path(t, c.file)))}, ideal)
			expect(t, "format", r.Formats[0].Format, c.format)
			expect(t, "kept", r.Kept, c.kept)
			expect(t, "objects", r.Info.Objects, c.objects)
			expect(t, "bytes", r.Info.Bytes, c.bytes)
			expect(t, "drops", r.drops(), c.drops)
			if c.format == "w3c" {
				expectNotice(t, r, "Only 3 of 66 lines are kept. The others were filtered out (status 302: 63)")
			}
		})
	}
}

func TestRealBlockTraceWithOperations(t *testing.T) {
	sources := []trace.Source{must(trace.FindPath(testlogs.Path(t, "cloudphysics-io.csv.zst")))}
	lines := read(t, sources, func(o *trace.Options) { o.IgnoreRanges = true })
	expect(t, "reads, writes and blocks", []int64{lines.Info.Requests, lines.Info.Counts.Writes, int64(lines.Info.Objects)}, []int64{46974, 66898, 48974})
	expect(t, "lines kept as pages", read(t, sources).Kept, 113872)
}

func TestRealPrefixTrace(t *testing.T) {
	r := read(t, []trace.Source{must(trace.FindPath(testlogs.Path(t, "mooncake-conversation.jsonl.zst")))})
	expect(t, "prompts, requests and blocks", []int64{r.Kept, r.Info.Requests, int64(r.Info.Objects)}, []int64{12031, 288500, 182790})
	expect(t, "microseconds", r.Info.LastTime, 3536999000)
}

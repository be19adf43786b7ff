package bench_test

import (
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/test/harness"
)

var progressLine = regexp.MustCompile(`(?m)^(Reading|Replaying): .*$`)

// This process writes the pipe, and takes its part of the cores for that.
func BenchmarkBillion(b *testing.B) {
	const requests = 1_000_000_000
	sizes := []int64{3 << 30, 100 << 30}
	piped, pipe, err := os.Pipe()
	must(b, err)
	defer piped.Close()
	go func() {
		defer pipe.Close()
		_ = writeOracle(pipe, requests) // the count below shows a failure
	}()
	used := measureWith(b, piped, harness.Cachegrid(b), "run", "-", "--input-size", fmt.Sprint(requests*oracleRecordBytes),
		"--slots", "2", "--output", "json", "--policy", strings.Join(standardPolicies, ","), "--size", commaList(sizes))
	fmt.Println(used.messages)
	var results struct {
		Cells []struct {
			Requests    int64
			MissesFirst int64 `json:"misses_first"`
		}
	}
	must(b, json.Unmarshal([]byte(used.output), &results))
	if len(results.Cells) != len(standardPolicies)*len(sizes) || results.Cells[0].Requests != requests {
		b.Fatalf("got %+v", results)
	}
	atLeast("a billion requests: million objects", float64(results.Cells[0].MissesFirst)/1e6, 100, "")
	atMost("a billion requests: peak GB", used.megabytes/1000, 16, used.String())
	lines := progressLine.FindAllString(used.messages, -1)
	note("a billion requests: lines of progress", float64(len(lines)), fmt.Sprintf("%d with a time left", strings.Count(strings.Join(lines, ""), " left")))
}

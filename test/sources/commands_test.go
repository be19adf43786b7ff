package sources_test

import (
	"archive/tar"
	"archive/zip"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/parquet-go/parquet-go"

	"github.com/cachegrid/cachegrid/test/harness"
)

type request struct {
	Time time.Time `parquet:"time,timestamp(millisecond)" json:"time"`
	URL  string    `parquet:"url,dict" json:"url"`
	Size int64     `parquet:"size" json:"size"`
}

// savedForms returns one log, as JSON lines under "lines" and in each packing.
func savedForms(t *testing.T) map[string]string {
	t.Helper()
	var requests []request
	var lines, columns, zipped, tarred strings.Builder
	for i := range 300 {
		requests = append(requests, request{time.UnixMilli(1706702400000 + int64(i)*250).UTC(), fmt.Sprint("/", i*i%41), int64(100 + i*i%41)})
		must(t, json.NewEncoder(&lines).Encode(requests[i]))
	}
	must(t, parquet.Write(&columns, requests))
	array, err := json.MarshalIndent(map[string][]request{"Records": requests}, "", "  ")
	must(t, err)
	half := len(strings.Join(strings.SplitAfter(lines.String(), "\n")[:150], ""))
	folder := fstest.MapFS{"d/a.log.1": {Data: []byte(lines.String()[:half])}, "d/a.log": {Data: []byte(lines.String()[half:])}, ".DS_Store": {Data: []byte{1}}}
	zipper, compressor := zip.NewWriter(&zipped), gzip.NewWriter(&tarred)
	archiver := tar.NewWriter(compressor)
	must(t, errors.Join(zipper.AddFS(folder), zipper.Close(), archiver.AddFS(folder), archiver.Close(), compressor.Close()))
	return map[string]string{"lines": lines.String(), "parquet": columns.String(), "array": string(array), "zip": zipped.String(), "tar": tarred.String()}
}

func TestEveryFormGivesTheSameRequestsFromEverywhere(t *testing.T) {
	cachegrid, s, forms := harness.Cachegrid(t), startStore(t), savedForms(t)
	want := harness.Run(t, cachegrid, "convert", harness.WriteFile(t, "lines", forms["lines"]), "-o", "-")
	if got := strings.Count(want, "\n"); got != 301 {
		t.Fatalf("got %d lines", got)
	}
	for name, content := range forms {
		s.put("logs/"+name+"/log", content)
		for _, path := range []string{"-", "s3://logs/" + name} {
			if got := harness.Try(t, content, cachegrid, "convert", path, "-o", "-"); got.Stdout != want {
				t.Errorf("%s from %s: got %.200q and %s", name, path, got.Stdout, got.Stderr)
			}
		}
		if got := harness.Run(t, cachegrid, "inspect", harness.WriteFile(t, name, content)); !strings.Contains(got, "300") {
			t.Errorf("inspecting %s: %s", name, got)
		}
	}
}

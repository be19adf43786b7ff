package ingest_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"go.uber.org/goleak"
	"google.golang.org/grpc/codes"

	"github.com/cachegrid/cachegrid/internal/cli/node"
	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/internal/cluster/client"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var must, wantStatus = testcluster.Must, testcluster.WantStatus

func upload(c *testcluster.Cluster, name string, options *cachegridv1.ReadOptions, sources ...trace.Source) (*cachegridv1.Trace, error) {
	return c.Upload(context.Background(), client.Upload{Name: name, Options: options, Sources: sources})
}

func gzipped(t *testing.T, text string) string {
	t.Helper()
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	_, err := writer.Write([]byte(text))
	must(t, errors.Join(err, writer.Close()))
	return packed.String()
}

func wantNothingStored(t *testing.T, c *testcluster.Cluster) {
	t.Helper()
	testcluster.Eventually(t, "no shard is left", func() bool { return c.Messages("SHARDS") == 0 })
	list, err := c.ListTraces(t.Context(), &cachegridv1.ListTracesRequest{})
	if must(t, err); len(list.GetTraces()) > 0 {
		t.Errorf("left %v", list.GetTraces())
	}
}

func TestUploadDescribesTheTrace(t *testing.T) {
	stored := testcluster.Start(t).Store("tiny", "10 1 100\n11 2 50\n12 1 300\n")
	got := []int64{stored.GetRequests(), stored.GetObjects(), stored.GetBytes(), stored.GetFootprint(), stored.GetReport().GetKept(), stored.GetLastTime().GetSeconds()}
	if want := []int64{3, 2, 450, 350, 3, 12}; !slices.Equal(got, want) || stored.GetName() != "tiny" || stored.GetOptions().GetFilter() != "cacheable" {
		t.Errorf("got %v, want figures %v", stored, want)
	}
}

func TestBadUploadsNameTheCauseAndLeaveNothing(t *testing.T) {
	c := testcluster.Start(t)
	long := gzipped(t, testcluster.Log(200_000, 1))
	for cause, content := range map[string]string{
		"empty":      "",
		"cut off":    long[:len(long)-1000], // after several shards have been stored
		"format":     "Dear reader,\nthis is a letter and not a log at all.\nYours truly, the writer\n",
		"status 404": `192.0.2.1 - - [01/May/2024:10:00:00 +0000] "GET /a HTTP/1.1" 404 10` + "\n",
	} {
		_, err := upload(c, "", nil, testcluster.Source("bad.log", content))
		wantStatus(t, err, codes.InvalidArgument, cause)
		wantNothingStored(t, c)
	}
	_, err := upload(c, "", &cachegridv1.ReadOptions{Filter: "cachable"}, testcluster.Source("a", "1 1 1\n"))
	wantStatus(t, err, codes.InvalidArgument, `options.filter: unknown filter "cachable"; did you mean "cacheable"?`)
}

func TestAFileThatFailsMidwayStoresNoShorterTrace(t *testing.T) {
	c, broken := testcluster.Start(t), errors.New("the disk went away")
	content := io.MultiReader(strings.NewReader(testcluster.Log(200_000, 1)), iotest.ErrReader(broken))
	file := trace.File{Name: "a", Open: func() (io.ReadCloser, error) { return io.NopCloser(content), nil }}
	if _, err := upload(c, "", nil, trace.Source{Name: "a", Files: []trace.File{file}}); !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
	wantNothingStored(t, c)
}

func TestUploadLimit(t *testing.T) {
	c := testcluster.Start(t, func(config *node.Config) { config.Ingest.MaxUploadBytes = 1000 })
	_, err := upload(c, "", nil, testcluster.Source("a", testcluster.Log(1000, 1)))
	wantStatus(t, err, codes.ResourceExhausted, "limit of 1000 bytes")
	wantNothingStored(t, c)
}

func TestIDComesFromContentAndOptions(t *testing.T) {
	c, log := testcluster.Start(t), testcluster.Log(40_000, 1)
	first := c.Store("a", log)
	shards := c.Messages("SHARDS")
	if again := c.Store("b", gzipped(t, log)); again.GetId() != first.GetId() || !slices.Equal(again.GetNames(), []string{"a", "b"}) {
		t.Errorf("the same log is %s, named %v, and was %s", again.GetId(), again.GetNames(), first.GetId())
	}
	testcluster.Eventually(t, "the copy's shards are gone", func() bool { return c.Messages("SHARDS") == shards })

	other, err := upload(c, "", &cachegridv1.ReadOptions{IgnoreSize: true}, testcluster.Source("logs/a", log))
	if must(t, err); other.GetId() == first.GetId() || other.GetName() != "a-"+other.GetId()[:6] {
		t.Errorf("with other options it is %s, named %s", other.GetId(), other.GetName())
	}
	_, err = upload(c, "a", nil, testcluster.Source("a", log+"1800000000 1 1\n"))
	wantStatus(t, err, codes.AlreadyExists, `name: "a"`)
}

func TestSeveralFilesAreMergedByTime(t *testing.T) {
	c := testcluster.Start(t)
	merged, err := upload(c, "", nil, testcluster.Source("east", "1 7 10\n4 8 10\n"), testcluster.Source("west", "2 8 10\n3 7 10\n"))
	if must(t, err); !slices.Equal(merged.GetSources(), []string{"east", "west"}) {
		t.Errorf("sources are %v", merged.GetSources())
	}
	// In order of time the objects are 7 8 7 8, which never hit; file after file, 8 would.
	results := c.Await(c.Submit(&cachegridv1.SubmitExperimentRequest{Trace: "east", Policies: []string{"lru"}, Sizes: []string{"10"}}))
	if m := results.GetCells()[0].GetMetrics(); m.GetRequests() != 4 || m.GetHits() != 0 || m.GetObjectsIn() != 2 {
		t.Errorf("got %v", m)
	}
}

func TestDeleteTakesOneNameAtATime(t *testing.T) {
	c, log := testcluster.Start(t), testcluster.Log(100, 1)
	c.Store("a", log)
	c.Store("b", log)
	deleted, err := c.DeleteTrace(t.Context(), &cachegridv1.DeleteTraceRequest{Trace: "a"})
	if must(t, err); !slices.Equal(deleted.GetRemainingNames(), []string{"b"}) {
		t.Errorf("got %v", deleted)
	}
	_, err = c.GetTrace(t.Context(), &cachegridv1.GetTraceRequest{Trace: "a"})
	wantStatus(t, err, codes.NotFound, `trace: trace "a"`)
	_, err = c.DeleteTrace(t.Context(), &cachegridv1.DeleteTraceRequest{Trace: "b"})
	must(t, err)
	wantNothingStored(t, c)
}

func TestATraceInUseCannotBeDeleted(t *testing.T) {
	c := testcluster.Start(t, testcluster.WithoutWorkers)
	request := &cachegridv1.DeleteTraceRequest{Trace: c.Store("edge", testcluster.Log(100, 1)).GetId()}
	id := c.Submit(&cachegridv1.SubmitExperimentRequest{Trace: "edge"})
	_, err := c.DeleteTrace(t.Context(), request)
	wantStatus(t, err, codes.FailedPrecondition, "in use by experiment "+id)

	_, err = c.CancelExperiment(t.Context(), &cachegridv1.CancelExperimentRequest{Id: id})
	must(t, err)
	_, err = c.DeleteTrace(t.Context(), request)
	must(t, err)
	wantNothingStored(t, c)
}

func TestListIsPaged(t *testing.T) {
	c := testcluster.Start(t)
	var want, got []string
	for seed := range uint64(5) {
		want = append(want, c.Store("", testcluster.Log(100, seed)).GetId())
	}
	must(t, client.Pages(func(token string) (*cachegridv1.ListTracesResponse, error) {
		return c.ListTraces(t.Context(), &cachegridv1.ListTracesRequest{PageSize: 2, PageToken: token})
	}, func(page *cachegridv1.ListTracesResponse) error {
		if len(page.GetTraces()) > 2 {
			t.Errorf("a page has %d", len(page.GetTraces()))
		}
		for _, listed := range page.GetTraces() {
			got = append(got, listed.GetId())
		}
		return nil
	}))
	if slices.Sort(want); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	_, err := c.ListTraces(t.Context(), &cachegridv1.ListTracesRequest{PageToken: "bogus"})
	wantStatus(t, err, codes.InvalidArgument, "page_token")
}

func TestImportStaysBeneathItsRoot(t *testing.T) {
	dir := t.TempDir()
	root, secret := filepath.Join(dir, "root"), filepath.Join(dir, "secret.log")
	must(t, errors.Join(
		os.MkdirAll(filepath.Join(root, "linked"), 0o700),
		os.WriteFile(secret, []byte(testcluster.Log(10, 1)), 0o600),
		os.WriteFile(filepath.Join(root, "access.log"), []byte(testcluster.Log(20, 1)), 0o600),
		os.Symlink("../../secret.log", filepath.Join(root, "linked", "file.log")),
		os.Symlink(dir, filepath.Join(root, "up")),
	))
	c := testcluster.Start(t, func(config *node.Config) { config.Ingest.ImportRoot = root })
	importing := func(path string) (*cachegridv1.Trace, error) {
		return c.ImportTrace(t.Context(), &cachegridv1.ImportTraceRequest{Path: path})
	}
	for _, path := range []string{"../secret.log", secret, "linked/file.log", "linked/../../secret.log", "up/secret.log", "linked", "linked/*.log"} {
		_, err := importing(path)
		wantStatus(t, err, codes.PermissionDenied, "path: ")
	}
	_, err := importing("missing.log")
	wantStatus(t, err, codes.NotFound, "missing.log")
	wantNothingStored(t, c)

	for _, path := range []string{"access.log", "./access.log", filepath.Join(root, "access.log")} {
		imported, err := importing(path)
		if must(t, err); imported.GetRequests() != 20 || imported.GetName() != "access.log" {
			t.Errorf("%s: got %v", path, imported)
		}
	}
}

func TestImportNeedsARoot(t *testing.T) {
	_, err := testcluster.Start(t).ImportTrace(t.Context(), &cachegridv1.ImportTraceRequest{Path: "access.log"})
	wantStatus(t, err, codes.FailedPrecondition, "--import-root")
}

package e2e_test

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/test/harness"
)

var must = testcluster.Must

// call makes a call through grpcurl, and reads its answer into response unless that is nil.
func call(t *testing.T, address, method, request string, response proto.Message) string {
	t.Helper()
	answer := harness.Run(t, harness.Grpcurl(t), "-plaintext", "-d", request, address, method)
	if response != nil {
		must(t, protojson.Unmarshal([]byte(answer), response))
	}
	return answer
}

func wantText(t *testing.T, got string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(got, want) {
			t.Errorf("%q is not in:\n%s", want, got)
		}
	}
}

func TestSeparateProcessesGiveTheEmbeddedRunsFigures(t *testing.T) {
	log := harness.WriteFile(t, "access.log", testcluster.Log(300_000, 1))
	cachegrid, nats := harness.Cachegrid(t), harness.StartNATS(t)
	ingest, ingestAddress := harness.StartAPI(t, "ingest", "--nats", nats, "--import-root", filepath.Dir(log))
	aggregator, address := harness.StartAPI(t, "aggregator", "--nats", nats)
	services := []*harness.Process{ingest, aggregator}
	for _, name := range []string{"first", "second"} {
		worker := harness.Start(t, exec.Command(cachegrid, "simulator", "--nats", nats, "--slots", "1", "--worker-name", name))
		worker.Await("taking cells")
		services = append(services, worker)
	}

	const policies, sizes = "lru,fifo,lfu,lfu-in-cache,size,part,gd-size:cost=delay,gd-sf,gd-f,infinite", "0.5%,1%,10%,4MiB"
	call(t, ingestAddress, "cachegrid.v1.TraceService/ImportTrace", `{"path":"access.log"}`, nil)
	var experiment cachegridv1.Experiment
	call(t, address, "cachegrid.v1.ExperimentService/SubmitExperiment", fmt.Sprintf(`{"trace":"access.log","policies":[%q],"sizes":[%q]}`, policies, sizes), &experiment)
	byID := fmt.Sprintf(`{"id":%q}`, experiment.GetId())
	wantText(t, call(t, address, "cachegrid.v1.ExperimentService/WatchExperiment", byID, nil), `"cellsFinished": 40`)
	var results cachegridv1.GetResultsResponse
	call(t, address, "cachegrid.v1.ExperimentService/GetResults", byID, &results)

	var embedded struct {
		Cells []struct {
			Hits         int64
			HR, BHR, DSR float64
			EntropyMiss  float64 `json:"entropy_miss"`
		}
	}
	run := []string{"run", log, "--policy", policies, "--size", sizes}
	must(t, json.Unmarshal([]byte(harness.Run(t, cachegrid, append(run, "--output", "json")...)), &embedded))
	taken := map[string]int{}
	for i, cell := range results.GetCells() {
		taken[cell.GetWorker()]++
		if got, want := cell.GetMetrics(), embedded.Cells[i]; got.GetHits() == 0 || got.GetHits() != want.Hits ||
			got.GetHr() != want.HR || got.GetBhr() != want.BHR || got.GetDsr() != want.DSR || got.GetEntropyMiss() != want.EntropyMiss {
			t.Errorf("cell %d is %v, and embedded %+v", i, got, want)
		}
	}
	if taken["first"] == 0 || taken["second"] == 0 || taken["first"]+taken["second"] != 40 {
		t.Errorf("the workers took %v", taken)
	}
	if harness.Run(t, cachegrid, "experiment", "windows", experiment.GetId(), "--server", address, "--output", "csv") !=
		harness.Run(t, cachegrid, append(run, "--windows", "--output", "csv")...) {
		t.Error("the windows differ from the embedded run's")
	}
	if harness.Run(t, cachegrid, append(run, "--server", address, "--ingest-server", ingestAddress)...) != harness.Run(t, cachegrid, run...) {
		t.Error("run prints another table with --server")
	}
	for _, service := range services {
		if code := service.Signal(syscall.SIGTERM); code != 0 {
			t.Errorf("a service exited with %d on SIGTERM", code)
		}
	}
}

func TestServeIsPleasantInGrpcurlAndKeepsItsData(t *testing.T) {
	log, data, grpcurl := harness.WriteFile(t, "access.log", testcluster.Log(1000, 1)), t.TempDir(), harness.Grpcurl(t)
	serve, address := harness.StartAPI(t, "serve", "--data", data, "--import-root", filepath.Dir(log))
	wantText(t, harness.Run(t, grpcurl, "-plaintext", address, "describe", "cachegrid.v1.SubmitExperimentRequest"), "// A trace's name or id.")
	wantText(t, call(t, address, "grpc.health.v1.Health/Check", `{"service":"cachegrid.v1.TraceService"}`, nil), `"SERVING"`)
	call(t, address, "cachegrid.v1.TraceService/ImportTrace", `{"path":"access.log","name":"edge"}`, nil)
	wantText(t, call(t, address, "cachegrid.v1.TraceService/UploadTrace", `{"name":"two","data":"YQo="} {"data":"Ygo="}`, nil), `"requests": "2"`)
	refused := harness.Try(t, "", grpcurl, "-plaintext", "-d", `{"trace":"edge","policies":["lur"]}`, address, "cachegrid.v1.ExperimentService/SubmitExperiment")
	wantText(t, refused.Stderr, "InvalidArgument", `policies[0]: unknown policy "lur"; did you mean "lru"?`)

	var experiment cachegridv1.Experiment
	call(t, address, "cachegrid.v1.ExperimentService/SubmitExperiment", `{"trace":"edge","policies":["lru","part"],"sizes":["1%","10%"]}`, &experiment)
	byID := fmt.Sprintf(`{"id":%q}`, experiment.GetId())
	call(t, address, "cachegrid.v1.ExperimentService/WatchExperiment", byID, nil)
	before := call(t, address, "cachegrid.v1.ExperimentService/GetResults", byID, nil)
	wantText(t, before, `"entropyMiss"`)

	second := harness.Try(t, "", harness.Cachegrid(t), "serve", "--data", data, "--listen", "127.0.0.1:0")
	wantText(t, second.Stderr, "in use by another process")
	if code := serve.Signal(syscall.SIGINT); code != 0 {
		t.Errorf("serve exited with %d", code)
	}
	_, address = harness.StartAPI(t, "serve", "--data", data)
	if after := call(t, address, "cachegrid.v1.ExperimentService/GetResults", byID, nil); after != before {
		t.Errorf("after a restart the results are\n%s\nand were\n%s", after, before)
	}
}

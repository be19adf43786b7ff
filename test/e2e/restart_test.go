package e2e_test

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/test/harness"
)

func TestServeFinishesAnExperimentAfterSIGKILL(t *testing.T) {
	cachegrid, data, log := harness.Cachegrid(t), t.TempDir(), harness.WriteFile(t, "access.log", testcluster.Log(100_000, 1))
	serve, address := harness.StartAPI(t, "serve", "--data", data, "--log-level", "debug", "--nats-listen", "127.0.0.1:0")
	conn, err := nats.Connect(serve.Await(`serving NATS: address=(\S+)\n`))
	must(t, err)
	js, err := jetstream.New(conn)
	must(t, err)
	testcluster.SetAckWait(t, js, 2*time.Second) // only to spare the test 15 s
	conn.Close()

	harness.Run(t, cachegrid, "trace", "upload", log, "--server", address)
	const policies, sizes = "gd-sf:admit-size=1000..9000..500", "1%,5%,10%"
	var experiment cachegridv1.Experiment
	call(t, address, "cachegrid.v1.ExperimentService/SubmitExperiment", fmt.Sprintf(`{"trace":"access.log","policies":[%q],"sizes":[%q]}`, policies, sizes), &experiment)
	serve.Await("cell finished")
	if serve.Signal(syscall.SIGKILL); strings.Contains(serve.Log(), "experiment ended") {
		t.Skip("the experiment was over before the kill")
	}

	_, address = harness.StartAPI(t, "serve", "--data", data)
	wantText(t, call(t, address, "cachegrid.v1.ExperimentService/WatchExperiment", fmt.Sprintf(`{"id":%q}`, experiment.GetId()), nil), `"cellsFinished": 51`)
	if harness.Run(t, cachegrid, "experiment", "windows", experiment.GetId(), "--server", address, "--output", "csv") !=
		harness.Run(t, cachegrid, "run", log, "--policy", policies, "--size", sizes, "--windows", "--output", "csv") {
		t.Error("the windows differ from a calm run's")
	}
}

func get(t *testing.T, address, path string) (int, string) {
	t.Helper()
	response, err := http.Get("http://" + address + path)
	must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(t, err)
	return response.StatusCode, string(body)
}

func TestProbesFollowNATSAndMetricsCountTheWork(t *testing.T) {
	cachegrid, data := harness.Cachegrid(t), t.TempDir()
	reserved, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	natsAddress := reserved.Addr().String()
	worker := harness.Start(t, exec.Command(cachegrid, "simulator", "--nats", natsAddress, "--metrics-listen", "127.0.0.1:0", "--log-style", "json"))
	probes := worker.Await(`"serving metrics and probes".*"address":"(\S+)"`)
	await := func(want int) {
		t.Helper()
		testcluster.Eventually(t, fmt.Sprint("readiness is ", want), func() bool { code, _ := get(t, probes, "/readyz"); return code == want })
		if code, _ := get(t, probes, "/healthz"); code != http.StatusOK {
			t.Errorf("liveness is %d", code)
		}
	}
	await(http.StatusServiceUnavailable)
	_ = reserved.Close()
	start := func() (*harness.Process, string) {
		return harness.StartAPI(t, "serve", "--data", data, "--nats-listen", natsAddress, "--metrics-listen", "127.0.0.1:0")
	}
	serve, _ := start()
	await(http.StatusOK)
	serve.Signal(syscall.SIGKILL)
	await(http.StatusServiceUnavailable)
	serve, address := start()
	await(http.StatusOK)

	worker.Signal(syscall.SIGTERM)
	harness.Run(t, cachegrid, "run", harness.WriteFile(t, "access.log", testcluster.Log(1000, 1)), "--server", address, "--policy", "lru", "--size", "1%,5%")
	metrics := serve.Await(`serving metrics and probes: address=(\S+)\n`)
	for _, want := range []string{
		`cachegrid_cells_total{outcome="succeeded"} 2`, "cachegrid_requests_replayed_total 2000", "cachegrid_cell_retries_total 0", "cachegrid_queue_depth 0",
		`grpc_server_handled_total{grpc_code="OK",grpc_method="SubmitExperiment",grpc_service="cachegrid.v1.ExperimentService",grpc_type="unary"} 1`,
	} {
		testcluster.Eventually(t, "the metrics have "+want, func() bool { _, body := get(t, metrics, "/metrics"); return strings.Contains(body, want+"\n") })
	}
}

//go:build limits

package limits_test

import (
	"crypto/rand"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/internal/cluster/client"
	"github.com/cachegrid/cachegrid/test/harness"
)

var must = testcluster.Must

// limitOf returns a workload's memory limit in the manifests, as Docker writes it.
func limitOf(t *testing.T, workload string) string {
	t.Helper()
	manifest, err := os.ReadFile(filepath.Join(harness.Root(), "deploy", "k8s", "base", workload+".yaml"))
	must(t, err)
	limit := regexp.MustCompile(`limits: \{memory: (\d+[MG])i\}`).FindSubmatch(manifest)
	if limit == nil {
		t.Fatalf("%s has no memory limit", workload)
	}
	return string(limit[1])
}

// startCluster runs each service in an empty container with its limit, and fails the test if any has died by its end.
func startCluster(t *testing.T) *client.Client {
	t.Helper()
	t.Setenv("CGO_ENABLED", "0")
	image := "cachegrid-limits-" + strings.ToLower(rand.Text())
	harness.Run(t, "docker", "import", harness.WriteFile(t, "empty.tar", string(make([]byte, 1024))), image)
	t.Cleanup(func() { _ = exec.Command("docker", "rmi", "--force", image).Run() })
	nats := harness.StartNATS(t)
	start := func(service string, args ...string) *harness.Process {
		name, limit := image+"-"+service, limitOf(t, service)
		process := harness.Start(t, exec.Command("docker", append([]string{
			"run", "--name", name, "--network", "host", "--memory", limit, "--memory-swap", limit, "--volume", t.TempDir() + ":/tmp",
			"--volume", harness.Cachegrid(t) + ":/cachegrid:ro", image, "/cachegrid", service, "--nats", nats,
		}, args...)...))
		t.Cleanup(func() {
			if state, err := exec.Command("docker", "inspect", "--format", "{{.State.Status}}", name).Output(); string(state) != "running\n" {
				t.Errorf("%s is %s: %v", service, state, err)
			}
			_ = exec.Command("docker", "rm", "--force", name).Run()
		})
		return process
	}
	dial := func(service *harness.Process) *grpc.ClientConn {
		conn, err := grpc.NewClient(service.Await(`serving gRPC: address=(\S+)\n`),
			grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(1<<30)))
		must(t, err)
		t.Cleanup(func() { _ = conn.Close() })
		return conn
	}
	ingest, aggregator := start("ingest", "--listen", "127.0.0.1:0"), start("aggregator", "--listen", "127.0.0.1:0")
	start("simulator", "--slots", "2")
	return client.New(dial(ingest), dial(aggregator))
}

package e2e_test

import (
	"os/exec"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/test/harness"
)

// Every secret in these tests has this in it, and no output may.
const hush = "s3cret"

func wantRefusal(t *testing.T, want string, args ...string) {
	t.Helper()
	result := harness.Try(t, "", harness.Cachegrid(t), args...)
	if result.ExitCode != 1 || !strings.Contains(result.Stderr, want) || strings.Contains(result.Stderr, hush) {
		t.Errorf("%q exited with %d and printed %q; want %q and no secret", args, result.ExitCode, result.Stderr, want)
	}
}

func TestAGuardedServeAdmitsOnlyTheRightClientsAndWorkers(t *testing.T) {
	cachegrid, log := harness.Cachegrid(t), harness.WriteFile(t, "access.log", testcluster.Log(100_000, 1))
	cert, key := harness.Certificate(t)
	stranger, _ := harness.Certificate(t)
	token := harness.WriteFile(t, "token", "api-"+hush+"\n")
	serve, address := harness.StartAPI(t, "serve", "--data", t.TempDir(), "--slots", "1", "--log-level", "debug",
		"--token-file", token, "--tls-cert", cert, "--tls-key", key, "--nats-listen", "127.0.0.1:0", "--nats-token", "nats-"+hush)
	nats := serve.Await(`serving NATS: address=(\S+)\n`)

	wantRefusal(t, "needs a bearer token", "trace", "list", "--server", address, "--tls-ca", cert)
	wantRefusal(t, "the token is wrong", "run", log, "--server", address, "--tls-ca", cert, "--token", hush)
	wantRefusal(t, "certificate is not trusted", "trace", "list", "--server", address, "--tls-ca", stranger, "--token-file", token)
	wantRefusal(t, "--tls", "trace", "list", "--server", address, "--token-file", token)
	wantText(t, harness.Try(t, "", harness.Grpcurl(t), "-cacert", cert, address, "list").Stderr, "Unauthenticated")

	wantRefusal(t, "NATS refused the credentials", "simulator", "--nats", nats, "--nats-ca", cert)
	wantRefusal(t, "NATS refused the credentials", "simulator", "--nats", "tls://user:"+hush+"@"+nats, "--nats-ca", cert)
	wantRefusal(t, "certificate of NATS is not trusted", "simulator", "--nats", nats, "--nats-ca", stranger, "--nats-token", "nats-"+hush)

	worker := harness.Start(t, exec.Command(cachegrid, "simulator", "--nats", nats, "--nats-ca", cert, "--nats-token", "nats-"+hush,
		"--worker-name", "guest", "--log-level", "debug"))
	worker.Await("taking cells")
	if harness.Run(t, cachegrid, "run", log, "--server", address, "--tls-ca", cert, "--token-file", token) != harness.Run(t, cachegrid, "run", log) {
		t.Error("the guarded server gives other figures")
	}
	worker.Await("cell finished")
	if strings.Contains(serve.Log()+worker.Log(), hush) {
		t.Error("a secret was logged")
	}
}

func TestUnsafeOrBrokenSettingsAreRefused(t *testing.T) {
	cert, key := harness.Certificate(t)
	serve := func(args ...string) []string {
		return append([]string{"serve", "--data", t.TempDir(), "--listen", "127.0.0.1:0"}, args...)
	}
	wantRefusal(t, "--allow-unauthenticated", serve("--listen", ":0")...)
	wantRefusal(t, "--allow-unauthenticated", serve("--listen", "")...)
	wantRefusal(t, "--nats-token-file", serve("--nats-listen", "0.0.0.0:0", "--token", hush)...)
	wantRefusal(t, "the token is empty", serve("--token-file", harness.WriteFile(t, "token", "\n"))...)
	wantRefusal(t, "no spaces", serve("--token", hush+" x")...)
	wantRefusal(t, "go together", serve("--tls-cert", cert)...)
	wantRefusal(t, "--tls-cert", serve("--tls-cert", key, "--tls-key", cert)...)
	wantRefusal(t, "percent-encode", "simulator", "--nats", "nats://user:"+hush+"/x@127.0.0.1:1")
	wantRefusal(t, "does not offer it", "simulator", "--nats", harness.StartNATS(t), "--nats-ca", cert)

	t.Setenv("CACHEGRID_TOKEN", hush)
	if strings.Contains(harness.Run(t, harness.Cachegrid(t), "serve", "--help"), hush) {
		t.Error("the help shows the token")
	}
}

func TestTheHealthServiceNeedsNoToken(t *testing.T) {
	cert, key := harness.Certificate(t)
	_, address := harness.StartAPI(t, "serve", "--data", t.TempDir(), "--token", hush, "--tls-cert", cert, "--tls-key", key)
	transport, err := credentials.NewClientTLSFromFile(cert, "")
	must(t, err)
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(transport))
	must(t, err)
	defer conn.Close()
	answer, err := healthv1.NewHealthClient(conn).Check(t.Context(), &healthv1.HealthCheckRequest{})
	if answer.GetStatus() != healthv1.HealthCheckResponse_SERVING {
		t.Errorf("got %s, %v", answer, err)
	}
}

//go:build clients

// Package clients_test runs the examples, the release archive and the wheel as their users would. It needs
// the packages that docs/clients.md lists: run it with `make test-clients`.
package clients_test

import (
	"encoding/csv"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/test/harness"
)

// shell runs a script in a folder of the checkout. Its python3 is Debian's, which has the packages.
func shell(t *testing.T, folder, script string, args ...string) harness.Result {
	t.Helper()
	script = `python3() { /usr/bin/python3 "$@"; }; cd "$0" && ` + script
	return harness.Try(t, "", "bash", append([]string{"-ec", script, filepath.Join(harness.Root(), folder)}, args...)...)
}

// figures returns the shared columns of some CSV, as sorted lines in which equal numbers are equal text.
func figures(t *testing.T, result harness.Result) []string {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(result.Stdout)).ReadAll()
	if err != nil || result.ExitCode != 0 || len(rows) != 5 {
		t.Fatalf("got %v and %+v; want four rows", err, result)
	}
	var lines []string
	for _, row := range rows[1:] {
		line := row[slices.Index(rows[0], "policy")]
		for _, column := range []string{"capacity", "hits", "hr", "bhr", "dsr"} {
			number, err := strconv.ParseFloat(row[slices.Index(rows[0], column)], 64)
			testcluster.Must(t, err)
			line += fmt.Sprint(" ", number)
		}
		lines = append(lines, line)
	}
	slices.Sort(lines)
	return lines
}

// sample returns a log that takes several pieces to upload, and its figures by `cachegrid run`.
func sample(t *testing.T) (log string, want []string) {
	t.Helper()
	log = harness.WriteFile(t, "sample.log", testcluster.Log(120_000, 1))
	return log, figures(t, harness.Try(t, "", harness.Cachegrid(t), "run", log, "-p", "lru,gd-sf", "-s", "1%,10%", "--output", "csv"))
}

func TestExamplesGiveTheCommandsFigures(t *testing.T) {
	t.Setenv("CACHEGRID_TOKEN", "sesame")
	log, want := sample(t)
	_, address := harness.StartAPI(t, "serve", "--data", t.TempDir())
	for folder, commands := range map[string]struct{ prepare, run string }{
		"ruby":      {"./stubs.sh", `ruby -I stubs client.rb "$1" "$2"`},
		"curl":      {"true", `./client.sh "http://$1" "$2"`},
		"go/client": {"true", `go run . "$1" "$2"`},
	} {
		t.Run(folder, func(t *testing.T) {
			folder := filepath.Join("examples", folder)
			if prepared := shell(t, folder, commands.prepare); prepared.ExitCode != 0 {
				t.Fatalf("%+v", prepared)
			}
			if got := figures(t, shell(t, folder, commands.run, address, log)); !slices.Equal(got, want) {
				t.Errorf("got %q; want %q", got, want)
			}
			if refused := shell(t, folder, "CACHEGRID_TOKEN=wrong; "+commands.run, address, log); refused.ExitCode == 0 || !strings.Contains(refused.Stderr, "the token is wrong") {
				t.Errorf("with a wrong token: %+v", refused)
			}
		})
	}
	t.Run("go/library", func(t *testing.T) {
		if got := figures(t, shell(t, "examples/go/library", `go run . "$1"`, log)); !slices.Equal(got[2:], want[2:]) {
			t.Errorf("got %q; want LRU's of %q", got, want)
		}
	})
}

// The aggregator is alone, so curl's upload goes on to ingest; and gRPC shares the port.
func TestSeparateServicesUnderTLS(t *testing.T) {
	cert, key := harness.Certificate(t)
	log, want := sample(t)
	t.Setenv("CACHEGRID_TOKEN", "sesame")
	t.Setenv("CURL_CA_BUNDLE", cert)
	t.Setenv("CACHEGRID_TLS_CERT", cert)
	t.Setenv("CACHEGRID_TLS_KEY", key)
	nats := harness.StartNATS(t)
	_, ingest := harness.StartAPI(t, "ingest", "--nats", nats)
	_, address := harness.StartAPI(t, "aggregator", "--nats", nats, "--ingest-server", ingest, "--ingest-tls-ca", cert)
	harness.Start(t, exec.Command(harness.Cachegrid(t), "simulator", "--nats", nats))

	if got := figures(t, shell(t, "examples/curl", `./client.sh "https://$1" "$2"`, address, log)); !slices.Equal(got, want) {
		t.Errorf("got %q; want %q", got, want)
	}
	if list := harness.Run(t, harness.Cachegrid(t), "experiment", "list", "--server", address, "--tls-ca", cert); !strings.Contains(list, "succeeded") {
		t.Errorf("gRPC lists %q", list)
	}
	if plain := harness.Run(t, "curl", "-s", "http://"+address); !strings.Contains(plain, "use https") {
		t.Errorf("plain HTTP got %q", plain)
	}
}

func TestProtocCompilesEveryProto(t *testing.T) {
	if result := shell(t, ".", `protoc -I proto --fatal_warnings --include_imports -o /dev/null $(find proto -name '*.proto')`); result.ExitCode != 0 {
		t.Error(result.Stderr)
	}
}

// The release's own build flags are left out, since they would compile every dependency again.
func TestTheHostsArchiveAndWheelRunOutsideTheCheckout(t *testing.T) {
	log, want := sample(t)
	dist, name := t.TempDir(), fmt.Sprintf("cachegrid_v9.9.9_%s_%s", runtime.GOOS, runtime.GOARCH)
	got := figures(t, shell(t, ".", `make -s dist DIST="$1" VERSION=v9.9.9 PLATFORMS="$(go env GOOS)/$(go env GOARCH)" RELEASE_ENV= >&2
		cd "$1"; sha256sum --check SHA256SUMS >&2; tar -xzf "$2.tar.gz"; cd "$2"
		./cachegrid version | grep '^cachegrid v9.9.9 ' >&2
		./cachegrid run "$3" -p lru,gd-sf -s 1%,10% --output csv`, dist, name, log))
	if !slices.Equal(got, want) {
		t.Errorf("got %q; want %q", got, want)
	}
	for _, file := range []string{"LICENSE", "docs/formats.md", "proto/cachegrid/v1/trace.proto"} {
		_, err := os.Stat(filepath.Join(dist, name, file))
		testcluster.Must(t, err)
	}
	testWheel(t, dist, log, want)
}

//go:build clients

package clients_test

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/test/harness"
)

// testWheel installs the wheel in dist into a fresh virtual environment, and uses it from outside the checkout.
func testWheel(t *testing.T, dist, log string, want []string) {
	t.Helper()
	home := t.TempDir()
	// Debian's pip serves, which saves installing one.
	if installed := shell(t, ".", `cp -r examples/python/client.py clients/python/tests "$1"; cd "$1"
		python3 -m venv --system-site-packages --without-pip venv
		venv/bin/python -m pip install --no-index "$2"/cachegrid-9.9.9-py3-none-*.whl
		test -f venv/lib/*/site-packages/cachegrid/py.typed`, home, dist); installed.ExitCode != 0 {
		t.Fatalf("%+v", installed)
	}
	t.Setenv("NATS_SERVER", harness.NATSServer(t))
	t.Setenv("CACHEGRID_TOKEN", "sesame")
	_, address := harness.StartAPI(t, "serve", "--data", t.TempDir())
	t.Chdir(home)
	python := filepath.Join(home, "venv", "bin", "python")
	for _, args := range [][]string{{"client.py", log}, {"client.py", address, log}} {
		if got := figures(t, harness.Try(t, "", python, args...)); !slices.Equal(got, want) {
			t.Errorf("%s: got %q; want %q", args, got, want)
		}
	}
	if suite := harness.Try(t, "", python, "-m", "unittest", "discover", "tests"); suite.ExitCode != 0 || strings.Contains(suite.Stderr, "Ran 0 tests") {
		t.Error(suite.Stderr)
	}
}

func TestTheWheelsVersionFollowsGit(t *testing.T) {
	versions := map[string]string{
		"v1.2.0":                  "1.2.0",
		"v1.2.0-dirty":            "1.2.0+dirty",
		"v1.2.0-3-gabc1234-dirty": "1.2.0.post3+gabc1234.dirty",
		"v2.0.0-rc.1":             "2.0.0rc1",
		"v2.0.0-beta2-4-g0123456": "2.0.0b2.post4+g0123456",
		"1234567":                 "0.0.0+1234567",
		"abc1234-dirty":           "0.0.0+abc1234.dirty",
	}
	for described, want := range versions {
		got := shell(t, "tools", `python3 -c 'import sys, python_stubs; print(python_stubs.python_version(sys.argv[1]), end="")' "$1"`, described)
		if got.Stdout != want {
			t.Errorf("%s: got %+v; want %s", described, got, want)
		}
	}
}

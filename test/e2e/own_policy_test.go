package e2e_test

import (
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/internal/engine/wasm"
	"github.com/cachegrid/cachegrid/internal/engine/wasm/wasmtest"
	"github.com/cachegrid/cachegrid/test/harness"
)

func TestAPolicyOfOnesOwn(t *testing.T) {
	cachegrid, log := harness.Cachegrid(t), harness.WriteFile(t, "access.log", testcluster.Log(2000, 1))
	refuses := wasmtest.Module{Update: "\x41\x00" + wasmtest.OneIfNeeded + "\x6b"}.Bytes()
	good, hash := harness.WriteFile(t, "good.wasm", string(refuses)), wasm.Hash(refuses)
	bad := harness.WriteFile(t, "bad.wasm", string(wasmtest.Module{Update: wasmtest.OneIfNeeded}.Bytes()))
	_, address := harness.StartAPI(t, "serve", "--data", t.TempDir(), "--allow-modules")
	_, closed := harness.StartAPI(t, "serve", "--data", t.TempDir())
	for _, c := range []struct {
		command  string
		exitCode int
		want     string
	}{
		{"policy check GOOD", 0, "ok    the same hits every time"},
		{"policy check BAD", 1, "its victim, slot 0, holds no object"},
		{"policy check LOG", 1, "not a WebAssembly module"},
		{"run LOG -s 5% -p lru,wasm:file=GOOD", 0, hash},
		{"run LOG -s 5% -p lru,wasm:file=BAD", 1, "holds no object"},
		{"run LOG -s 5% -p wasm:file=absent.wasm", 1, "absent.wasm: no such file"},
		{"run LOG -s 5% -p wasm:file=LOG", 1, "not a WebAssembly module"},
		{"run LOG -s 5% -p lru --parents 2 --parent-policy wasm:file=GOOD --upper-level score:by=(last*2)@9%", 0, hash},
		{"search LOG -s 5% -p part:inner=(wasm:file=GOOD) --max-rounds 1", 0, hash},
		{"run LOG -s 5% -p score:by=(count/(now-admitted))", 0, "ranked on a sample of 64"},
		{"run LOG -s 5% -p score:by=(1+cuont)", 1, `--policy: score: by: at character 4 of "(1+cuont)"`},
		{"run LOG -s 5% -p wasm:file=GOOD --server " + closed, 1, "--allow-modules"},
		{"policy upload GOOD --server " + address, 0, "wasm:file=good.wasm#" + hash},
		{"run LOG -s 5% -p wasm:file=elsewhere#" + hash + " --server " + address, 0, "wasm:file=elsewhere"},
		{"policy list --server " + address, 0, hash + "  good.wasm"},
		{"policy delete " + hash + " --server " + address, 0, ""},
		{"policy delete " + hash + " --server " + address, 1, "not found"},
	} {
		args := strings.Fields(c.command)
		for i, arg := range args {
			args[i] = strings.NewReplacer("GOOD", good, "BAD", bad, "LOG", log).Replace(arg)
		}
		if got := harness.Try(t, "", cachegrid, args...); got.ExitCode != c.exitCode || !strings.Contains(got.Stdout+got.Stderr, c.want) {
			t.Errorf("%s: got %+v; want %q", c.command, got, c.want)
		}
	}
}

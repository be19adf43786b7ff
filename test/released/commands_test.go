//go:build released

package released

import (
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/test/harness"
)

// computations work with or without a server, and print JSON or CSV.
var computations = []string{
	"run east.log -p lru,gd-sf -s 1%,10% --target hr=20% --output json",
	"run east.log -p lru,gd-sf -s 1%,10% --output csv",
	"run east.log west.log -p lru -s 5% --children 2 --window 50% --windows --output csv",
	"analyze east.log --output json",
	"fit made.csv --history 20 --output json",
	"mrc east.log -s 1%,10% --output json",
	"mrc east.log -s 1%,10% --output csv",
	"search east.log -p gamma-lru -s 10% --max-rounds 2 --output json",
	"convert east.log -o -",
	"generate --requests 500 --objects 50 -o -",
	"generate --like east.log --requests 500 -o -",
	"policies --output json",
}

func TestOutputsStay(t *testing.T) {
	eachRelease(t, func(t *testing.T, old release) {
		t.Helper()
		t.Chdir(writeLogs(t, old))
		today := harness.Cachegrid(t)
		s := serve(t, today, t.TempDir())
		local := func(program, command string) string { return harness.Run(t, program, strings.Fields(command)...) }
		for _, command := range computations {
			want := local(old.program, command)
			onComputing.check(t, "today's "+command, want, local(today, command))
			onComputing.check(t, "on today's server, the released "+command, want, s.ask(t, old.program, command))
		}
		const inspect = "inspect east.log --output json"
		onComputing.check(t, inspect, local(old.program, inspect), local(today, inspect))
	})
}

// TestClientCommandsWork has the commands that need a server, and TestOutputsStay the others.
func TestClientCommandsWork(t *testing.T) {
	eachRelease(t, func(t *testing.T, old release) {
		t.Helper()
		t.Chdir(writeLogs(t, old))
		today := harness.Cachegrid(t)
		want := useCluster(t, serve(t, old.program, t.TempDir()), old.program)
		for who, program := range map[string]string{"the released ": old.program, "today's ": today} {
			for command, got := range useCluster(t, serve(t, today, t.TempDir()), program) {
				onComputing.check(t, who+command, want[command], got)
			}
		}
	})
}

// useCluster goes through a trace's and an experiment's life, and returns the outputs that programs read.
func useCluster(t *testing.T, s server, program string) map[string]string {
	t.Helper()
	outputs, id := map[string]string{}, ""
	do := func(commands ...string) {
		for _, command := range commands {
			output := s.ask(t, program, strings.ReplaceAll(command, "ID", id))
			if strings.Contains(command, "--output") {
				outputs[command] = output
			}
		}
	}
	do("trace upload east.log --name east --output json", "trace import west.log --name west --output json",
		"trace get east", "trace list", "trace export east -o east.csv")
	id = s.replay(t, program, "east -p lru,gd-sf,belady -s 1%,10% --window 50%")
	do("experiment get ID", "experiment list", "experiment results ID --report report.html", "experiment windows ID",
		"experiment findings ID", "experiment findings ID --target hr=20% --output json",
		"experiment submit east -p lru -s 5% --wait --output csv")
	// With one cell, the events come in one order.
	id = s.replay(t, program, "east -p lru -s 5% --window 50%")
	do("experiment watch ID --windows --output json", "experiment cancel ID --output json", "experiment delete ID", "trace delete west", "trace list --output json")
	s.stop(t)
	return outputs
}

//go:build released

package released

import (
	"testing"

	"github.com/cachegrid/cachegrid/test/harness"
)

// figures are the commands that print an experiment's figures, given its id.
var figures = []string{
	"experiment results --output csv ", "experiment results --output json ",
	"experiment windows --output csv ", "experiment windows --output json ",
}

func TestDataFolderOpensWhole(t *testing.T) {
	eachRelease(t, func(t *testing.T, old release) {
		t.Helper()
		t.Chdir(writeLogs(t, old))
		data, today := t.TempDir(), harness.Cachegrid(t)

		before := serve(t, old.program, data)
		traces := before.storeTraces(t, old.program)
		ids := map[string]string{}
		for _, grid := range grids {
			ids[grid] = before.replay(t, old.program, grid)
		}
		before.ask(t, old.program, search)
		stored := readEverything(t, before, old.program, traces)
		before.stop(t)

		after := serve(t, today, data)
		for command, want := range stored {
			onReading.check(t, "the released "+command, want, after.ask(t, old.program, command))
			onReading.check(t, "today's "+command, want, after.ask(t, today, command))
		}
		for _, grid := range grids {
			id := after.replay(t, today, grid)
			for _, command := range figures {
				onComputing.check(t, command+"of "+grid, stored[command+ids[grid]], after.ask(t, today, command+id))
			}
		}
	})
}

// readEverything returns all that a server has stored, by the command that prints it.
func readEverything(t *testing.T, s server, program string, traces []string) map[string]string {
	t.Helper()
	outputs := map[string]string{}
	read := func(command string) string {
		outputs[command] = s.ask(t, program, command)
		return outputs[command]
	}
	read("trace list --output json")
	for _, trace := range traces {
		read("trace get --output json " + trace)
		read("trace export -o - " + trace)
	}
	listed := decode[struct{ Experiments []struct{ ID string } }](t, read("experiment list --output json")).Experiments
	if len(listed) <= len(grids) {
		t.Fatalf("%d experiments are too few for %d grids and a search", len(listed), len(grids))
	}
	for _, experiment := range listed {
		for _, command := range figures {
			read(command + experiment.ID)
		}
	}
	return outputs
}

package e2e_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/internal/logs/testlogs"
	"github.com/cachegrid/cachegrid/test/harness"
)

func TestEveryExampleRunsOnAnyKindOfLog(t *testing.T) {
	cellsByExample := map[string]int{"bahn": 96, "duarte": 128, "murta": 3, "psounis": 5, "psounis-sizes": 20, "sediyono": 28}
	var keys strings.Builder
	for line := range strings.Lines(testcluster.Log(5000, 1)) {
		keys.WriteString(strings.Fields(line)[1] + "\n")
	}
	for kind, find := range map[string]func(*testing.T) string{
		"keys alone": func(t *testing.T) string { t.Helper(); return harness.WriteFile(t, "keys.txt", keys.String()) },
		"a proxy's":  func(t *testing.T) string { t.Helper(); return testlogs.Path(t, "squid-2006.log") },
	} {
		t.Run(kind, func(t *testing.T) {
			log := find(t)
			examples, err := filepath.Glob(filepath.Join(harness.Root(), "examples", "*.yaml"))
			if must(t, err); len(examples) != len(cellsByExample) {
				t.Fatalf("the examples are %q", examples)
			}
			for _, example := range examples {
				results := harness.Run(t, harness.Cachegrid(t), "run", log, "--experiment", example, "--window", "100%", "--output", "json")
				if got, want := strings.Count(results, `"state": "succeeded"`), cellsByExample[strings.TrimSuffix(filepath.Base(example), ".yaml")]; got != want {
					t.Errorf("%s has %d cells that succeeded, not %d", example, got, want)
				}
			}
		})
	}
}

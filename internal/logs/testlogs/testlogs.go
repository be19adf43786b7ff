// Package testlogs finds the real traces that tests read. They are not part of the repository.
package testlogs

import (
	"os"
	"path/filepath"
	"testing"
)

// Path returns the path of the named file in the folder that CACHEGRID_TRACES
// names. It skips the test where that is not set, and fails it if the file is missing.
func Path(tb testing.TB, name string) string {
	tb.Helper()
	folder := os.Getenv("CACHEGRID_TRACES")
	if folder == "" {
		tb.Skipf("CACHEGRID_TRACES is not set, so %s is not at hand", name)
	}
	path, err := filepath.Abs(filepath.Join(folder, name))
	if err == nil {
		_, err = os.Stat(path) //nolint:gosec // whoever runs the tests names the folder
	}
	if err != nil {
		tb.Fatalf("CACHEGRID_TRACES: %v", err)
	}
	return path
}

//go:build released

package released

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/packages"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/test/harness"
)

func TestGoExamplesCompileAndPassTheirTests(t *testing.T) {
	eachRelease(t, func(t *testing.T, old release) {
		t.Helper()
		// Files that are named one by one, and lie in no module, import from the working folder's.
		copied := t.TempDir()
		testcluster.Must(t, os.CopyFS(copied, os.DirFS(filepath.Join(old.source, "examples", "go"))))
		examples, err := os.ReadDir(copied)
		testcluster.Must(t, err)
		for _, example := range examples {
			files, err := filepath.Glob(filepath.Join(copied, example.Name(), "*.go"))
			testcluster.Must(t, err)
			if len(files) > 0 {
				runGo(t, harness.Root(), nil, append([]string{"test"}, files...)...)
			}
		}
	})
}

// addedCall is an RPC's method in a generated client interface. gRPC counts that as compatible, and apidiff does not.
var addedCall = regexp.MustCompile(`^\./pkg/gen/\S+ServiceClient\.\w+: added$`)

func TestExportedGoNamesStay(t *testing.T) {
	today := exportedPackages(t, harness.Root())
	eachRelease(t, func(t *testing.T, old release) {
		t.Helper()
		for _, change := range apidiff.ModuleChanges(exportedPackages(t, old.source), today).Changes {
			if !change.Compatible && !addedCall.MatchString(change.Message) {
				t.Error(change.Message)
			}
		}
	})
}

func exportedPackages(t *testing.T, source string) *apidiff.Module {
	t.Helper()
	config := &packages.Config{Context: t.Context(), Mode: packages.NeedName | packages.NeedTypes, Dir: source, Env: goEnvironment(source)}
	loaded, err := packages.Load(config, "./pkg/...", "./services/...")
	testcluster.Must(t, err)
	if len(loaded) == 0 || packages.PrintErrors(loaded) > 0 {
		t.Fatalf("the packages of %s do not load", source)
	}
	module := &apidiff.Module{Path: "github.com/cachegrid/cachegrid"}
	for _, p := range loaded {
		if !isInternal.MatchString(p.PkgPath) {
			module.Packages = append(module.Packages, p.Types)
		}
	}
	return module
}

var isInternal = regexp.MustCompile(`/internal(/|$)`)

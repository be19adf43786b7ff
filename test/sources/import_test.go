package sources_test

import (
	"path/filepath"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/cachegrid/cachegrid/internal/cli/node"
	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/internal/cluster/client"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

func TestAServerImportsBeneathItsRoot(t *testing.T) {
	s := startStore(t)
	c := testcluster.Start(t, func(config *node.Config) { config.Ingest.ImportRoot = "s3://logs/edge" })
	for name, content := range savedForms(t) {
		s.put("logs/edge/"+name, content)
		if stored, err := c.ImportTrace(t.Context(), &cachegridv1.ImportTraceRequest{Path: name}); stored.GetRequests() != 300 {
			t.Errorf("%s: got %d requests and %v", name, stored.GetRequests(), err)
		}
	}
	for path, want := range map[string]codes.Code{"s3://logs/edge-private/a": codes.PermissionDenied, "../a": codes.PermissionDenied, "missing": codes.NotFound} {
		if _, err := c.ImportTrace(t.Context(), &cachegridv1.ImportTraceRequest{Path: path}); status.Code(err) != want {
			t.Errorf("%s: got %v, want %v", path, err, want)
		}
	}
}

func TestAnUploadIsUnpackedInTheSpool(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "missing")
	c := testcluster.Start(t, func(config *node.Config) { config.Ingest.SpoolDir = missing })
	_, err := c.Upload(t.Context(), client.Upload{Sources: []trace.Source{testcluster.Source("zip", savedForms(t)["zip"])}})
	wantError(t, err, missing)
}

// Package sources_test reads logs from archives, Parquet and a store on loopback.
package sources_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/pkg/trace"
	"github.com/cachegrid/cachegrid/test/harness"
)

var must = testcluster.Must

// store has the buckets "logs" and "logs-private".
type store struct {
	http.Handler
	t        *testing.T
	backend  *s3mem.Backend
	url      string
	requests atomic.Int64
	// fault may answer a request in the store's place.
	fault atomic.Pointer[func(http.ResponseWriter, *http.Request) bool]
}

// startStore also sets the environment, so that the SDK knows of nothing but the store.
func startStore(t *testing.T) *store {
	t.Helper()
	s := &store{t: t, backend: s3mem.New()}
	must(t, s.backend.CreateBucket("logs"))
	must(t, s.backend.CreateBucket("logs-private"))
	s.Handler = gofakes3.New(s.backend).Server()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.requests.Add(1)
		if fault := s.fault.Load(); fault == nil || !(*fault)(w, r) {
			s.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	s.url = server.URL
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	empty := harness.WriteFile(t, "empty", "")
	for name, value := range map[string]string{
		"AWS_ENDPOINT_URL": s.url, "AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test",
		"AWS_CONFIG_FILE": empty, "AWS_SHARED_CREDENTIALS_FILE": empty, "AWS_EC2_METADATA_DISABLED": "true",
	} {
		t.Setenv(name, value)
	}
	return s
}

func (s *store) put(address, content string) {
	bucket, key, _ := strings.Cut(address, "/")
	_, err := s.backend.PutObject(bucket, key, map[string]string{}, strings.NewReader(content), int64(len(content)), nil)
	must(s.t, err)
}

func (s *store) fail(fault func(http.ResponseWriter, *http.Request) bool) { s.fault.Store(&fault) }

func refuse(w http.ResponseWriter, status int, code string) bool {
	w.WriteHeader(status)
	_, _ = io.WriteString(w, "<Error><Code>"+code+"</Code><Message>no</Message></Error>")
	return true
}

func namesOf(source trace.Source) string {
	var names []string
	for _, file := range source.Files {
		names = append(names, strings.TrimPrefix(file.Name, "s3://logs/"))
	}
	return strings.Join(names, " ")
}

func wantError(t *testing.T, err error, cause string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("got %v, want an error with %q", err, cause)
	}
}

//go:build proxies

package proxies

import (
	"fmt"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
)

const (
	// cacheableRequests are sent, with a few others among them that Cachegrid must drop.
	cacheableRequests = 3000
	objects           = 2000
	largestObject     = 30_000
)

// origin serves objects that stay fresh for a day, and counts how many were fetched.
type origin struct {
	*httptest.Server
	fetches atomic.Int64
}

func startOrigin(t *testing.T) *origin {
	t.Helper()
	o := new(origin)
	content := make([]byte, largestObject)
	o.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !strings.HasPrefix(r.URL.Path, "/objects/") {
			w.Header().Set("Cache-Control", "no-store")
			if r.Method == http.MethodGet {
				w.WriteHeader(http.StatusNotFound)
			}
			return
		}
		o.fetches.Add(1)
		size := 1 + int(crc32.ChecksumIEEE([]byte(r.RequestURI))%largestObject)
		w.Header().Set("Cache-Control", "public, max-age=86400")
		w.Header().Set("Content-Length", strconv.Itoa(size))
		_, _ = w.Write(content[:size]) // the client reports a short reply
	}))
	t.Cleanup(o.Close)
	return o
}

// replay sends one request at a time, so that no two misses of an object overlap.
func replay(t *testing.T, transport *http.Transport, base string) {
	t.Helper()
	defer transport.CloseIdleConnections()
	send := func(method, path string, want int) {
		request, err := http.NewRequestWithContext(t.Context(), method, base+path, nil)
		testcluster.Must(t, err)
		reply, err := transport.RoundTrip(request)
		testcluster.Must(t, err)
		defer reply.Body.Close()
		if _, err := io.Copy(io.Discard, reply.Body); err != nil || reply.StatusCode != want {
			t.Fatalf("%s %s: status %d, want %d; error %v", method, path, reply.StatusCode, want, err)
		}
	}
	popularity := rand.NewZipf(rand.New(rand.NewPCG(1, 2)), 1.1, 8, objects-1)
	for i := range cacheableRequests {
		// Pairs of objects differ only in their queries.
		object := popularity.Uint64()
		send(http.MethodGet, fmt.Sprintf("/objects/a%%20%d.bin?v=%d", object/2, object%2), http.StatusOK)
		if i%30 == 0 {
			send(http.MethodGet, "/missing", http.StatusNotFound)
			send(http.MethodPost, "/form", http.StatusOK)
		}
	}
}

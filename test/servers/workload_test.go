//go:build servers

package servers

import (
	"bytes"
	"math"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"path"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"
)

const largestObject = 400_000

// content is the start of every object.
var content = make([]byte, largestObject)

// workload is paced requests with Zipf popularity, for objects with log-normal sizes.
type workload struct {
	objects, medianBytes int
	zipf                 float64
	perSecond, seconds   int
}

type request struct{ object, size int }

// requests are the same each time.
func (w workload) requests() []request {
	const sigma = 0.9
	random := rand.New(rand.NewPCG(uint64(w.objects), 7))
	sizes, cumulative, total := make([]int, w.objects), make([]float64, w.objects), 0.0
	for i := range w.objects {
		total += math.Pow(float64(i+1), -w.zipf)
		sizes[i], cumulative[i] = min(int(float64(w.medianBytes)*math.Exp(sigma*random.NormFloat64()))+1, largestObject), total
	}
	requests := make([]request, w.perSecond*w.seconds)
	for i := range requests {
		object, _ := slices.BinarySearch(cumulative, total*random.Float64())
		requests[i] = request{object, sizes[object]}
	}
	return requests
}

// play sends one request at a time, and returns which hit. It keeps to the clock, so a busy
// machine delays only a few requests. It starts on a whole second, as the servers' timers do.
func (w workload) play(send func(request) (hit bool)) (hits []bool) {
	const tick = 20 * time.Millisecond // waking for every request would cost more than sending it
	requests, start := w.requests(), time.Now().Truncate(time.Second).Add(time.Second)
	for i, r := range requests {
		time.Sleep(time.Until(start.Add((time.Duration(i) * time.Second / time.Duration(w.perSecond)).Truncate(tick))))
		hits = append(hits, send(r))
	}
	return hits
}

// origin serves /OBJECT/SIZE, fresh for an hour, and counts its fetches.
type origin struct {
	address string
	fetches atomic.Int64
}

func startOrigin(t *testing.T) *origin {
	t.Helper()
	o := new(origin)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		o.fetches.Add(1)
		size, _ := strconv.Atoi(path.Base(r.URL.Path)) // the client reports a short reply
		w.Header().Set("Cache-Control", "max-age=3600")
		w.Header().Set("Content-Type", "image/png")
		w.Header().Set("Content-Length", strconv.Itoa(size))
		if r.Header.Get("Range") == "" {
			_, _ = w.Write(content[:size])
			return
		}
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(content[:size]))
	}))
	t.Cleanup(server.Close)
	o.address = server.Listener.Addr().String()
	return o
}

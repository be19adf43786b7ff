package node

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	grpcmetrics "github.com/grpc-ecosystem/go-grpc-middleware/providers/prometheus"
	"github.com/hashicorp/go-hclog"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"google.golang.org/grpc"

	"github.com/cachegrid/cachegrid/internal/cluster/store"
)

// askPatience is how long a probe or a scrape waits for NATS.
const askPatience = 2 * time.Second

// monitor answers probes and scrapes. It starts before NATS is reached, so a
// service that waits is seen as alive and not ready.
type monitor struct {
	metrics *prometheus.Registry
	// ready is set once the services have started.
	ready atomic.Pointer[store.Store]
}

func (m *monitor) run(ctx context.Context, listener net.Listener, logger hclog.Logger) error {
	m.metrics.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(m.metrics, promhttp.HandlerOpts{}))
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "alive") })
	routes.HandleFunc("GET /readyz", m.serveReadiness)
	server := &http.Server{Handler: routes, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: time.Minute}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	logger.Info("serving metrics and probes", "address", listener.Addr().String())
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// countCalls returns the options with which a gRPC server reports its calls.
func (m *monitor) countCalls() []grpc.ServerOption {
	calls := grpcmetrics.NewServerMetrics(grpcmetrics.WithServerHandlingTimeHistogram())
	m.metrics.MustRegister(calls)
	return []grpc.ServerOption{grpc.ChainUnaryInterceptor(calls.UnaryServerInterceptor()), grpc.ChainStreamInterceptor(calls.StreamServerInterceptor())}
}

func (m *monitor) serveReadiness(w http.ResponseWriter, request *http.Request) {
	ctx, cancel := context.WithTimeout(request.Context(), askPatience)
	defer cancel()
	err := store.ErrUnavailable
	if opened := m.ready.Load(); opened != nil {
		err = opened.Ping(ctx)
	}
	if err != nil {
		if !errors.Is(err, store.ErrUnavailable) {
			err = fmt.Errorf("%w: %w", store.ErrUnavailable, err)
		}
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ready")
}

var (
	queueDepth = prometheus.NewDesc("cachegrid_queue_depth", "The cells of the whole cluster that wait or are being replayed.", nil, nil)
	storeBytes = prometheus.NewDesc("cachegrid_store_bytes", "The size of one copy of the stored data.", nil, nil)
	storeLimit = prometheus.NewDesc("cachegrid_store_limit_bytes", "The store's limit, or 0 for none.", nil, nil)
)

// usageCollector asks the store at each scrape. Without an answer it reports
// nothing, because a depth of 0 would have an autoscaler stop the workers.
type usageCollector struct{ store *store.Store }

func (usageCollector) Describe(descriptions chan<- *prometheus.Desc) {
	descriptions <- queueDepth
	descriptions <- storeBytes
	descriptions <- storeLimit
}

func (c usageCollector) Collect(metrics chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), askPatience)
	defer cancel()
	if usage, err := c.store.Usage(ctx); err == nil {
		metrics <- prometheus.MustNewConstMetric(queueDepth, prometheus.GaugeValue, float64(usage.QueuedCells))
		metrics <- prometheus.MustNewConstMetric(storeBytes, prometheus.GaugeValue, float64(usage.Bytes))
		metrics <- prometheus.MustNewConstMetric(storeLimit, prometheus.GaugeValue, float64(usage.Limit))
	}
}

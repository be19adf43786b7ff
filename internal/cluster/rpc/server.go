// Package rpc is what the services' gRPC servers share: statuses, paging,
// health, reflection and shutdown.
package rpc

import (
	"context"
	"errors"
	"net"
	"runtime/debug"
	"time"

	"github.com/grpc-ecosystem/go-grpc-middleware/v2/interceptors/recovery"
	"github.com/hashicorp/go-hclog"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/health"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/status"
)

const (
	// defaultDrain lets short calls finish.
	defaultDrain = 2 * time.Second
	// Pings find a client that vanished in mid-upload, which would otherwise keep its shards for hours.
	pingInterval = 30 * time.Second
	// minClientPing is below the 10 s that grpc-go lets a client ask for; the default of 5 minutes hangs up on it.
	minClientPing = 5 * time.Second
)

// Server is a gRPC server with the health service and reflection.
type Server struct {
	*grpc.Server
	// Drain is how long calls may go on after the server is told to stop. A watch that is cut then resumes elsewhere.
	Drain  time.Duration
	health *health.Server
}

// NewServer returns a server on which services may be registered until it serves.
func NewServer(logger hclog.Logger, options ...grpc.ServerOption) *Server {
	onPanic := recovery.WithRecoveryHandler(func(cause any) error {
		logger.Error("a call panicked", "cause", cause, "stack", string(debug.Stack()))
		return status.Errorf(codes.Internal, "panic: %v", cause)
	})
	s := &Server{Drain: defaultDrain, health: health.NewServer(), Server: grpc.NewServer(append(options,
		grpc.ChainUnaryInterceptor(recovery.UnaryServerInterceptor(onPanic)),
		grpc.ChainStreamInterceptor(recovery.StreamServerInterceptor(onPanic)),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: pingInterval}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: minClientPing, PermitWithoutStream: true}),
		grpc.WaitForHandlers(true),
	)...)}
	healthv1.RegisterHealthServer(s, s.health)
	registerReflection(s.Server)
	return s
}

// Run serves until ctx ends, and returns when every call has.
func (s *Server) Run(ctx context.Context, listener net.Listener) error {
	for service := range s.GetServiceInfo() {
		s.health.SetServingStatus(service, healthv1.HealthCheckResponse_SERVING)
	}
	failed := make(chan error, 1)
	go func() { failed <- s.Serve(listener) }()
	select {
	case err := <-failed:
		s.Stop()
		return err
	case <-ctx.Done():
	}
	s.health.Shutdown()
	deadline := time.AfterFunc(s.Drain, s.Stop)
	defer deadline.Stop()
	s.GracefulStop()
	if err := <-failed; !errors.Is(err, grpc.ErrServerStopped) {
		return err
	}
	return nil
}

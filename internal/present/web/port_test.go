package web_test

import (
	"context"
	"errors"
	"io"
	"net"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
	"github.com/cachegrid/cachegrid/internal/present/web"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// sink drops an upload, so that only its transport is timed.
type sink struct {
	cachegridv1.UnimplementedTraceServiceServer
}

func (sink) UploadTrace(stream cachegridv1.TraceService_UploadTraceServer) error {
	for {
		if _, err := stream.Recv(); errors.Is(err, io.EOF) {
			return stream.SendAndClose(&cachegridv1.Trace{})
		} else if err != nil {
			return err
		}
	}
}

// timedUpload starts a sink, and returns a function that sends it 64 MiB.
func timedUpload(b *testing.B, serve func(context.Context, net.Listener, *rpc.Server) error) func() time.Duration {
	b.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testcluster.Must(b, err)
	api, ended := rpc.NewServer(hclog.NewNullLogger()), make(chan error)
	cachegridv1.RegisterTraceServiceServer(api, sink{})
	go func() { ended <- serve(b.Context(), listener, api) }()
	conn, err := grpc.NewClient(listener.Addr().String(), grpc.WithTransportCredentials(insecure.NewCredentials()))
	testcluster.Must(b, err)
	b.Cleanup(func() { testcluster.Must(b, errors.Join(conn.Close(), <-ended)) })
	piece := &cachegridv1.UploadTraceRequest{Data: make([]byte, 1<<20-64)}
	return func() time.Duration {
		start := time.Now()
		stream, err := cachegridv1.NewTraceServiceClient(conn).UploadTrace(b.Context())
		testcluster.Must(b, err)
		for range 64 {
			testcluster.Must(b, stream.Send(piece))
		}
		_, err = stream.CloseAndRecv()
		testcluster.Must(b, err)
		return time.Since(start)
	}
}

// BenchmarkSharedPort reports the time of a gRPC upload to a shared port, over that to a port of its own.
func BenchmarkSharedPort(b *testing.B) {
	alone := timedUpload(b, func(ctx context.Context, listener net.Listener, api *rpc.Server) error { return api.Run(ctx, listener) })
	shared := timedUpload(b, func(ctx context.Context, listener net.Listener, api *rpc.Server) error {
		return web.Serve(ctx, listener, api, web.Config{Logger: hclog.NewNullLogger()})
	})
	var aloneTotal, sharedTotal time.Duration
	for b.Loop() {
		aloneTotal += alone()
		sharedTotal += shared()
	}
	b.ReportMetric(sharedTotal.Seconds()/aloneTotal.Seconds(), "shared/alone")
}

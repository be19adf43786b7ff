package ingest

import (
	"bytes"
	"cmp"
	"context"
	"errors"

	"google.golang.org/grpc/codes"

	"github.com/cachegrid/cachegrid/internal/cluster/memory"
	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
	"github.com/cachegrid/cachegrid/internal/logs/tracefile"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

type exportResponse = cachegridv1.ExportTraceResponse

func (s *server) ExportTrace(request *cachegridv1.ExportTraceRequest, stream cachegridv1.TraceService_ExportTraceServer) error {
	format, err := tracefile.ParseFormat(cmp.Or(request.GetFormat(), string(tracefile.CSV)))
	if err != nil {
		return rpc.Invalid("format", err)
	}
	t, err := s.open(stream.Context(), "trace", request.GetTrace())
	if err != nil {
		return err
	}
	return job[exportResponse]{
		stream:   stream,
		memory:   memory.OfExport(t.Info(), format),
		counter:  t.counter,
		progress: func(p *cachegridv1.Progress) *exportResponse { return &exportResponse{Progress: p} },
		work: func(ctx context.Context, send func(*exportResponse) error) (*exportResponse, error) {
			file, err := tracefile.Prepare(ctx, t, format)
			if errors.Is(err, tracefile.ErrDoesNotFit) {
				return nil, rpc.Errorf(codes.FailedPrecondition, "trace", "%v", err)
			}
			if err == nil && len(file.Notices) > 0 {
				err = send(&exportResponse{Notices: file.Notices})
			}
			if err != nil {
				return nil, err
			}
			return nil, file.Write(ctx, dataSender(send))
		},
	}.run(s.turns)
}

// dataSender makes a message of each write.
type dataSender func(*exportResponse) error

func (send dataSender) Write(data []byte) (int, error) {
	if err := send(&exportResponse{Data: bytes.Clone(data)}); err != nil {
		return 0, err
	}
	return len(data), nil
}

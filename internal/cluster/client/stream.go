package client

import (
	"context"
	"errors"
	"io"

	"google.golang.org/grpc"
)

// StreamCall is a call of the API that answers with a stream.
type StreamCall[Request, Response any] func(context.Context, *Request, ...grpc.CallOption) (grpc.ServerStreamingClient[Response], error)

// Stream makes a call, passes each message to visit, and returns the last. If visit fails, the call is cancelled.
func Stream[Request, Response any](ctx context.Context, call StreamCall[Request, Response], request *Request, visit func(*Response) error) (*Response, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := call(ctx, request)
	if err != nil {
		return nil, err
	}
	for last := (*Response)(nil); ; {
		response, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return last, nil
		} else if err != nil {
			return nil, err
		}
		if last = response; visit != nil {
			if err := visit(response); err != nil {
				return nil, err
			}
		}
	}
}

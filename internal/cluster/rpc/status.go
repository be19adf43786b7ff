package rpc

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/cachegrid/cachegrid/internal/cluster/memory"
	"github.com/cachegrid/cachegrid/internal/cluster/store"
	"github.com/cachegrid/cachegrid/internal/cluster/wire"
)

// maxLabelBytes is the longest name or request id.
const maxLabelBytes = 256

// Errorf returns a status whose message starts with the field at fault.
func Errorf(code codes.Code, field, format string, args ...any) error {
	return status.Error(code, wire.Text(field+": "+fmt.Sprintf(format, args...)))
}

// Invalid reports a field with a bad value.
func Invalid(field string, cause error) error {
	return Errorf(codes.InvalidArgument, field, "%v", cause)
}

// Missing reports a required field that is empty.
func Missing(field string) error { return Errorf(codes.InvalidArgument, field, "is required") }

// CheckLabel refuses a name that is too long, or that would garble a terminal or a log.
func CheckLabel(field, label string) error {
	if len(label) > maxLabelBytes {
		return Errorf(codes.InvalidArgument, field, "is %d bytes long, and the limit is %d", len(label), maxLabelBytes)
	}
	if strings.ContainsFunc(label, unicode.IsControl) {
		return Errorf(codes.InvalidArgument, field, "%q has a control character", label)
	}
	return nil
}

// InField names the field in which something was not found, and passes other errors on.
func InField(field string, err error) error {
	if errors.Is(err, store.ErrNotFound) && !errors.Is(err, store.ErrDamaged) {
		return Errorf(codes.NotFound, field, "%v", err)
	}
	return err
}

var codesByCause = []struct {
	cause error
	code  codes.Code
}{
	{store.ErrDamaged, codes.DataLoss}, // first, since what is lost is also not found
	{store.ErrNotFound, codes.NotFound},
	{store.ErrTaken, codes.AlreadyExists},
	{store.ErrInUse, codes.FailedPrecondition},
	{store.ErrTooLarge, codes.InvalidArgument},
	{store.ErrFull, codes.ResourceExhausted},
	{memory.ErrNoRoom, codes.ResourceExhausted},
	{store.ErrUnavailable, codes.Unavailable},
	{context.Canceled, codes.Canceled},
	{context.DeadlineExceeded, codes.DeadlineExceeded},
}

func toStatus(err error) error {
	if err == nil {
		return nil
	}
	// A status keeps its own message, however it was wrapped on the way out.
	if known, ok := errors.AsType[interface {
		error
		GRPCStatus() *status.Status
	}](err); ok {
		return known
	}
	code := codes.Internal
	for _, entry := range codesByCause {
		if errors.Is(err, entry.cause) {
			code = entry.code
			break
		}
	}
	return status.Error(code, wire.Text(err.Error()))
}

// WithStatuses returns a registrar whose services' plain errors reach clients as standard statuses.
func WithStatuses(registrar grpc.ServiceRegistrar) grpc.ServiceRegistrar {
	return statusRegistrar{registrar}
}

type statusRegistrar struct{ next grpc.ServiceRegistrar }

func (r statusRegistrar) RegisterService(original *grpc.ServiceDesc, service any) {
	description := *original
	description.Methods, description.Streams = slices.Clone(original.Methods), slices.Clone(original.Streams)
	for i, method := range original.Methods {
		description.Methods[i].Handler = func(service any, ctx context.Context, decode func(any) error, interceptor grpc.UnaryServerInterceptor) (any, error) {
			// Innermost, so that interceptors see the status too.
			return method.Handler(service, ctx, decode, func(ctx context.Context, request any, info *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (any, error) {
				converting := func(ctx context.Context, request any) (any, error) {
					response, err := handle(ctx, request)
					return response, toStatus(err)
				}
				if interceptor == nil {
					return converting(ctx, request)
				}
				return interceptor(ctx, request, info, converting)
			})
		}
	}
	for i, stream := range original.Streams {
		description.Streams[i].Handler = func(service any, s grpc.ServerStream) error { return toStatus(stream.Handler(service, s)) }
	}
	r.next.RegisterService(&description, service)
}

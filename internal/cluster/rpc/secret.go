package rpc

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
)

// Secret is the bearer token that callers of the API must present. An empty one admits everyone.
type Secret string

// String keeps the secret out of logs.
func (Secret) String() string { return "(hidden)" }

// Check returns an Unauthenticated status unless authorization, the value of
// that header in gRPC or HTTP, is "Bearer" and the token.
func (s Secret) Check(authorization string) error {
	if s == "" {
		return nil
	}
	scheme, presented, _ := strings.Cut(authorization, " ")
	if !strings.EqualFold(scheme, "bearer") {
		return Errorf(codes.Unauthenticated, "authorization", "this server needs a bearer token")
	}
	// Digests, so that the time taken does not tell the length either.
	got, want := sha256.Sum256([]byte(strings.TrimSpace(presented))), sha256.Sum256([]byte(s))
	if subtle.ConstantTimeCompare(got[:], want[:]) != 1 {
		return Errorf(codes.Unauthenticated, "authorization", "the token is wrong")
	}
	return nil
}

// ServerOptions make a server demand the token of every call but the health service's.
func (s Secret) ServerOptions() []grpc.ServerOption {
	return []grpc.ServerOption{
		grpc.ChainUnaryInterceptor(func(ctx context.Context, request any, info *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (any, error) {
			if err := s.checkCall(ctx, info.FullMethod); err != nil {
				return nil, err
			}
			return handle(ctx, request)
		}),
		grpc.ChainStreamInterceptor(func(service any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handle grpc.StreamHandler) error {
			if err := s.checkCall(stream.Context(), info.FullMethod); err != nil {
				return err
			}
			return handle(service, stream)
		}),
	}
}

func (s Secret) checkCall(ctx context.Context, method string) error {
	if strings.HasPrefix(method, "/"+healthv1.Health_ServiceDesc.ServiceName+"/") {
		return nil
	}
	return s.Check(strings.Join(metadata.ValueFromIncomingContext(ctx, "authorization"), ","))
}

// GetRequestMetadata makes a Secret a client's credentials.PerRPCCredentials.
func (s Secret) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	if s == "" {
		return nil, nil
	}
	return map[string]string{"authorization": "Bearer " + string(s)}, nil
}

// RequireTransportSecurity is false, since loopback or a service mesh may stand in for TLS.
func (Secret) RequireTransportSecurity() bool { return false }

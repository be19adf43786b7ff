package web

import (
	"context"
	"embed"
	"errors"
	"io"
	"io/fs"
	"math"
	"net/http"
	"strings"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/cachegrid/cachegrid/internal/cluster/client"
	"github.com/cachegrid/cachegrid/internal/present/report"
	routes "github.com/cachegrid/cachegrid/internal/present/web/gen/cachegrid/v1"
)

const (
	// maxRequestBytes is gRPC's limit on a message, for every route but an upload.
	maxRequestBytes = 4 << 20
	// maxResponseBytes admits the findings of the largest grid.
	maxResponseBytes = math.MaxInt32
	uploadPath       = "/v1/traces"
)

//go:embed page
var pageFiles embed.FS

// marshaler names fields as the protos and the command line do. It refuses an unknown field,
// since a misspelt option would give other figures than were asked for.
var marshaler = &runtime.JSONPb{MarshalOptions: protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true}}

type handler struct {
	Config
	api     *client.Client
	gateway *runtime.ServeMux
	static  *http.ServeMux
	// gathering has a token for each report or findings being made.
	gathering chan struct{}
}

func newHandler(ctx context.Context, config Config, ingest, aggregator grpc.ClientConnInterface) (*handler, error) {
	page, err := fs.Sub(pageFiles, "page")
	if err != nil {
		return nil, err
	}
	refuseUnknownParameters()
	h := &handler{Config: config, api: client.New(ingest, aggregator), static: http.NewServeMux(), gateway: runtime.NewServeMux(
		runtime.WithMarshalerOption(runtime.MIMEWildcard, marshaler), runtime.WithErrorHandler(explainNoIngest),
		runtime.WithUnescapingMode(runtime.UnescapingModeAllExceptReserved),
		runtime.WithDisablePathLengthFallback(), runtime.WithDisableHTTPMethodOverride(),
	)}
	h.gathering = make(chan struct{}, gatheredAtOnce)
	h.static.Handle("GET /", http.FileServerFS(page))
	h.static.HandleFunc("GET /openapi.json", h.serveOpenAPI)
	h.static.HandleFunc("GET /report.css", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/css; charset=utf-8")
		_, _ = io.WriteString(w, report.Stylesheet()) // only a client that has gone fails it
	})
	return h, errors.Join(
		routes.RegisterTraceServiceHandlerClient(ctx, h.gateway, h.api),
		routes.RegisterExperimentServiceHandlerClient(ctx, h.gateway, h.api),
		routes.RegisterAdviceServiceHandlerClient(ctx, h.gateway, h.api),
		routes.RegisterStoreServiceHandlerClient(ctx, h.gateway, h.api),
		routes.RegisterModuleServiceHandlerClient(ctx, h.gateway, h.api),
		h.route(http.MethodPost, uploadPath, h.upload),
		h.route(http.MethodGet, "/v1/experiments/{id}/files/{file}", h.download),
	)
}

// ServeHTTP serves the page to anyone, for it holds no data and must ask for the token.
func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	setProtectiveHeaders(w.Header())
	isCall := strings.HasPrefix(r.URL.Path, "/v1/")
	err := h.checkHost(r)
	if err == nil && isCall {
		err = h.checkCaller(r)
	}
	switch {
	case err != nil:
		h.fail(w, r, err)
	case !isCall:
		h.static.ServeHTTP(w, r)
	case r.URL.Path == uploadPath || r.URL.Path == uploadPath+":stream":
		h.gateway.ServeHTTP(w, r)
	default:
		http.MaxBytesHandler(h.gateway, maxRequestBytes).ServeHTTP(w, r)
	}
}

// route adds a route that is no single call. Like the others, it passes on the caller's token and has none of its own.
func (h *handler) route(method, pattern string, serve func(http.ResponseWriter, *http.Request, map[string]string) error) error {
	return h.gateway.HandlePath(method, pattern, func(w http.ResponseWriter, r *http.Request, path map[string]string) {
		r = r.WithContext(metadata.AppendToOutgoingContext(r.Context(), "authorization", r.Header.Get("Authorization")))
		if err := serve(w, r, path); err != nil {
			h.fail(w, r, err)
		}
	})
}

func (h *handler) fail(w http.ResponseWriter, r *http.Request, err error) {
	runtime.HTTPError(r.Context(), h.gateway, marshaler, w, r, err)
}

func explainNoIngest(ctx context.Context, mux *runtime.ServeMux, m runtime.Marshaler, w http.ResponseWriter, r *http.Request, err error) {
	if failure := status.Convert(err); failure.Code() == codes.Unimplemented && strings.Contains(failure.Message(), "unknown service") {
		err = status.Error(codes.Unimplemented, "this aggregator cannot reach the traces; start it with the address of ingest in --ingest-server")
	}
	runtime.DefaultHTTPErrorHandler(ctx, mux, m, w, r, err)
}

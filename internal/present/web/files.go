package web

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"github.com/grpc-ecosystem/grpc-gateway/v2/utilities"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/cachegrid/cachegrid/internal/cluster/client"
	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
	"github.com/cachegrid/cachegrid/internal/present/output"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// drainPatience is how long a refused upload is still read. A browser shows no answer until it has sent all.
const drainPatience = 5 * time.Second

var contentTypes = map[string]string{".html": "text/html; charset=utf-8", ".csv": "text/csv; charset=utf-8", ".json": "application/json"}

// readQuery fills in a message from the parameters, but for one, whose value it returns.
func readQuery(r *http.Request, message proto.Message, except string) (string, error) {
	query, err := url.ParseQuery(r.URL.RawQuery) // URL.Query would skip a parameter that is badly escaped
	value := query.Get(except)
	query.Del(except)
	if err = cmp.Or(err, runtime.PopulateQueryParameters(message, query, utilities.NewDoubleArray(nil))); err != nil {
		return "", status.Error(codes.InvalidArgument, err.Error())
	}
	return value, nil
}

// upload stores a request's body as a trace. If the body is cut off, nothing is stored.
func (h *handler) upload(w http.ResponseWriter, r *http.Request, _ map[string]string) error {
	if strings.HasPrefix(r.Header.Get("Content-Type"), "multipart/") {
		return rpc.Errorf(codes.InvalidArgument, "Content-Type", "send the log itself as the body, and not a form")
	}
	var request cachegridv1.UploadTraceRequest
	file, err := readQuery(r, &request, "file")
	if err != nil {
		return err
	}
	file = cmp.Or(file, request.GetName(), "upload")
	body := trace.File{Name: file, Open: func() (io.ReadCloser, error) { return io.NopCloser(r.Body), nil }}
	stored, err := h.api.Upload(r.Context(), client.Upload{
		Name: request.GetName(), Options: request.GetOptions(), Sources: []trace.Source{{Name: file, Files: []trace.File{body}}},
	})
	if err != nil {
		if http.NewResponseController(w).SetReadDeadline(time.Now().Add(drainPatience)) == nil {
			_, _ = io.Copy(io.Discard, r.Body) // the refusal is the error that matters
		}
		if errors.Is(err, io.ErrUnexpectedEOF) || r.Context().Err() != nil {
			return rpc.Errorf(codes.InvalidArgument, "body", "the upload was cut off")
		}
		return err
	}
	w.Header().Set("Content-Type", contentTypes[".json"])
	return output.Message(w, stored)
}

package ingest

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"google.golang.org/grpc/codes"

	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

func (s *server) ImportTrace(ctx context.Context, request *cachegridv1.ImportTraceRequest) (*cachegridv1.Trace, error) {
	if s.ImportRoot == "" {
		return nil, rpc.Errorf(codes.FailedPrecondition, "path", "the server was started without --import-root; upload the file instead")
	}
	o, err := newOrder(request.GetName(), request.GetOptions())
	if err != nil {
		return nil, err
	}
	// Every open goes through the root, which follows no link out of it.
	root, err := os.OpenRoot(s.ImportRoot)
	if err != nil {
		return nil, fmt.Errorf("the import root: %w", err)
	}
	defer root.Close()

	var sources []trace.Source
	for i, pattern := range append([]string{request.GetPath()}, request.GetPaths()...) {
		field := "path"
		if i > 0 {
			field = fmt.Sprintf("paths[%d]", i-1)
		} else if pattern == "" && len(request.GetPaths()) > 0 {
			continue
		}
		source, err := s.find(root, field, pattern)
		if err != nil {
			return nil, err
		}
		sources = append(sources, source)
	}
	o.readFrom(ctx, sources)
	stored, err := s.ingest(ctx, o)
	if _, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, describePathError("path", err)
	}
	return stored, err
}

func (s *server) find(root *os.Root, field, pattern string) (trace.Source, error) {
	if pattern == "" {
		return trace.Source{}, rpc.Missing(field)
	}
	relative := pattern
	if absoluteRoot, err := filepath.Abs(s.ImportRoot); err == nil && filepath.IsAbs(pattern) {
		if within, err := filepath.Rel(absoluteRoot, pattern); err == nil {
			relative = within
		}
	}
	if !filepath.IsLocal(relative) {
		return trace.Source{}, rpc.Errorf(codes.PermissionDenied, field, "%q is outside the import root", pattern)
	}
	source, err := trace.Find(regularFiles{root.FS()}, filepath.ToSlash(filepath.Clean(relative)))
	if err != nil {
		return trace.Source{}, describePathError(field, err)
	}
	return source, nil
}

func describePathError(field string, err error) error {
	code := codes.InvalidArgument
	switch {
	case errors.Is(err, fs.ErrNotExist):
		code = codes.NotFound
	case errors.Is(err, fs.ErrPermission), strings.Contains(err.Error(), "path escapes"): // os has no name for that error
		code = codes.PermissionDenied
	}
	return rpc.Errorf(code, field, "%v", err)
}

// regularFiles refuses pipes and devices, whose opening or reading may never end.
type regularFiles struct{ fs.FS }

func (r regularFiles) Stat(name string) (fs.FileInfo, error) { return fs.Stat(r.FS, name) }

func (r regularFiles) Open(name string) (fs.File, error) {
	info, err := r.Stat(name)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() && !info.IsDir() {
		return nil, &fs.PathError{Op: "open", Path: name, Err: errors.New("not a regular file")}
	}
	return r.FS.Open(name)
}

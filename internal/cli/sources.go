package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"syscall"

	"github.com/cachegrid/cachegrid/internal/logs/bucket"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// findSources returns a source for each argument: a file, a folder, a glob,
// any of those in a bucket, or "-" for standard input.
func findSources(args []string) (sources []trace.Source, err error) {
	sources = make([]trace.Source, len(args))
	for i, arg := range args {
		if sources[i], err = findSource(arg); err != nil {
			return nil, err
		}
	}
	return sources, nil
}

func findSource(arg string) (trace.Source, error) {
	switch {
	case arg == "-":
		open := func() (io.ReadCloser, error) { return io.NopCloser(os.Stdin), nil }
		return trace.Source{Name: "stdin", Files: []trace.File{{Name: "standard input", Open: open}}}, nil
	case bucket.IsAddress(arg):
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM) // a listing can be long
		defer stop()
		return bucket.Find(ctx, arg)
	}
	source, err := trace.FindPath(arg)
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		err = fmt.Errorf("%s: %w", failed.Path, failed.Err) // without the system call's name
	}
	return source, err
}

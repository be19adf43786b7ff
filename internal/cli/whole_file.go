package cli

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// wholeFile appears whole or not at all. Until Commit, whatever its path held stays as it was.
type wholeFile struct {
	file *os.File
	name string // as given
	// target is where Commit moves the file. It is empty for a pipe or a device, which is written as it goes.
	target string
}

// createWhole starts the file at a path, or with "-" writes to standard output.
func createWhole(path string) (*wholeFile, error) {
	if path == "-" {
		return &wholeFile{file: os.Stdout, name: "standard output"}, nil
	}
	f := &wholeFile{name: path}
	existing, err := os.Stat(path)
	// /dev/stdout may stand for a regular file that the shell has opened.
	if err == nil && (!existing.Mode().IsRegular() || path == "/dev/stdout" || strings.HasPrefix(path, "/dev/fd/")) {
		f.file, err = os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
		return f, f.describe(err)
	}
	f.target = path
	mode := fs.FileMode(0o666)
	if err == nil {
		mode = existing.Mode().Perm()
		if f.target, err = filepath.EvalSymlinks(path); err != nil {
			return nil, f.describe(err)
		}
	}
	// Hidden, so that a folder of logs that holds it still reads.
	f.file, err = os.OpenFile(filepath.Join(filepath.Dir(f.target), ".cachegrid-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	return f, f.describe(err)
}

// describe names the file as its user knows it.
func (f *wholeFile) describe(err error) error {
	if err == nil {
		return nil
	}
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = failure.Err
	}
	return fmt.Errorf("cannot write %s: %w", f.name, err)
}

func (f *wholeFile) Write(data []byte) (int, error) {
	n, err := f.file.Write(data)
	return n, f.describe(err)
}

// Commit puts the file in its place.
func (f *wholeFile) Commit() error {
	if f.target == "" {
		return nil
	}
	if err := cmp.Or(f.file.Sync(), f.file.Close()); err != nil {
		return f.describe(err)
	}
	return f.describe(os.Rename(f.file.Name(), f.target))
}

// Discard removes what was written, unless it was committed.
func (f *wholeFile) Discard() {
	if f.file != os.Stdout {
		_ = f.file.Close() // Commit may have closed it
	}
	if f.target != "" {
		_ = os.Remove(f.file.Name()) // or moved it
	}
}

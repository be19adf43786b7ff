package trace

import (
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cachegrid/cachegrid/internal/logs/logfile"
)

// Find returns the files in fsys that pattern names: a file, a folder with all
// beneath it but hidden files, or a glob. An existing name wins over its reading
// as a glob. If there are none, the error wraps fs.ErrNotExist.
func Find(fsys fs.FS, pattern string) (Source, error) {
	return finder{
		stat:    func(name string) (fs.FileInfo, error) { return fs.Stat(fsys, name) },
		readDir: func(name string) ([]fs.DirEntry, error) { return fs.ReadDir(fsys, name) },
		glob:    func(pattern string) ([]string, error) { return fs.Glob(fsys, pattern) },
		open:    func(name string) (io.ReadCloser, error) { return fsys.Open(name) },
		join:    path.Join,
	}.find(pattern, path.Clean(pattern))
}

// FindPath is Find on the operating system's files. It also takes a pipe.
func FindPath(pattern string) (Source, error) {
	return finder{
		stat: os.Stat, readDir: os.ReadDir, glob: filepath.Glob, join: filepath.Join,
		open: func(name string) (io.ReadCloser, error) { return os.Open(name) },
	}.find(pattern, pattern)
}

type finder struct {
	stat    func(string) (fs.FileInfo, error)
	readDir func(string) ([]fs.DirEntry, error)
	glob    func(string) ([]string, error)
	open    func(string) (io.ReadCloser, error)
	join    func(...string) string
}

func (f finder) find(name, pattern string) (Source, error) {
	if name == "" {
		return Source{}, fmt.Errorf("the path is empty: %w", fs.ErrNotExist)
	}
	var names []string
	info, err := f.stat(pattern)
	switch {
	case err == nil && info.IsDir():
		names, err = f.walk(pattern)
	case err == nil:
		names = []string{pattern}
	case strings.ContainsAny(pattern, "*?["):
		names, err = f.expand(pattern)
	}
	if err != nil {
		return Source{}, err
	}
	if len(names) == 0 {
		return Source{}, fmt.Errorf("no files in %s: %w", name, fs.ErrNotExist)
	}
	logfile.SortOldestFirst(names)
	source := Source{Name: name}
	for _, name := range f.withoutAliases(names) {
		source.Files = append(source.Files, File{Name: name, Open: func() (io.ReadCloser, error) { return f.open(name) }})
	}
	return source, nil
}

func isHidden(name string) bool { return logfile.IsHidden(filepath.Base(name)) }

func (f finder) expand(pattern string) (names []string, err error) {
	matches, err := f.glob(pattern)
	if err != nil {
		return nil, fmt.Errorf("%s is neither a file nor a valid glob: %w", pattern, fs.ErrNotExist)
	}
	if !isHidden(pattern) {
		matches = slices.DeleteFunc(matches, isHidden)
	}
	return f.collect(matches, true)
}

func (f finder) walk(folder string) ([]string, error) {
	entries, err := f.readDir(folder)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, entry := range entries {
		if isHidden(entry.Name()) {
			continue
		}
		// Links to folders are not followed: they may form a loop.
		found, err := f.collect([]string{f.join(folder, entry.Name())}, entry.IsDir())
		if err != nil {
			return nil, err
		}
		names = append(names, found...)
	}
	return names, nil
}

// collect returns the regular files among names, and those beneath the folders if asked to.
func (f finder) collect(names []string, descend bool) (files []string, err error) {
	for _, name := range names {
		info, err := f.stat(name)
		if err != nil {
			return nil, err
		}
		if info.Mode().IsRegular() {
			files = append(files, name)
		} else if info.IsDir() && descend {
			beneath, err := f.walk(name)
			if err != nil {
				return nil, err
			}
			files = append(files, beneath...)
		}
	}
	return files, nil
}

// withoutAliases keeps one name for each file, so that a link such as
// current.log does not make its requests count twice.
func (f finder) withoutAliases(names []string) []string {
	type look struct{ size, modified int64 }
	seen := map[look][]fs.FileInfo{}
	return slices.DeleteFunc(names, func(name string) bool {
		info, err := f.stat(name)
		if err != nil {
			return false // opening it will say why
		}
		key := look{info.Size(), info.ModTime().UnixNano()}
		if slices.ContainsFunc(seen[key], func(other fs.FileInfo) bool { return os.SameFile(info, other) }) {
			return true
		}
		seen[key] = append(seen[key], info)
		return false
	})
}

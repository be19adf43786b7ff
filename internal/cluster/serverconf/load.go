package serverconf

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// mostIncludes ends includes that multiply without a loop.
const mostIncludes = 100_000

type file struct{ name, text string }

// loader follows includes. A nil loader follows none, and so opens nothing.
type loader struct {
	// folder is that of the first file, from which the servers resolve relative paths.
	folder   string
	open     []string
	included int
}

// Load returns the text for Read of a file and all that it includes. It has only what
// concerns the cache, so that no password is sent. An include that cannot be read stays in it.
func Load(path string) (string, error) {
	first, err := readFile(path)
	if err != nil {
		return "", err
	}
	server, err := recognise(first.text)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return server.extract(&loader{folder: filepath.Dir(path), open: []string{filepath.Clean(path)}}, first)
}

func readFile(path string) (file, error) {
	var content []byte
	opened, err := os.Open(path)
	if err == nil {
		defer opened.Close()
		content, err = io.ReadAll(io.LimitReader(opened, MaxBytes+1))
	}
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		err = failed.Err // without the system call's name
	} else if len(content) > MaxBytes {
		err = errTooLong
	}
	if err != nil {
		return file{}, fmt.Errorf("%s: %w", path, err)
	}
	return file{path, plain(string(content))}, nil
}

// include visits the files that a path or a glob names, in order, and reports whether it could read them all.
func (l *loader) include(pattern string, visit func(file) error) (followed bool, err error) {
	if l == nil {
		return false, nil
	}
	paths := []string{filepath.Clean(pattern)}
	if !filepath.IsAbs(pattern) {
		paths[0] = filepath.Join(l.folder, pattern)
	}
	followed = true
	if glob := paths[0]; strings.ContainsAny(pattern, "*?[") {
		paths, _ = filepath.Glob(glob) // a bad pattern matches nothing
		// As in the servers, a star matches no hidden file, such as an editor's.
		paths = slices.DeleteFunc(paths, func(path string) bool { return filepath.Base(path)[0] == '.' && filepath.Base(glob)[0] != '.' })
		// An empty folder is usual. A missing one means that the file was copied from its machine.
		_, missing := os.Stat(filepath.Dir(glob))
		followed = len(paths) > 0 || missing == nil
	}
	for _, path := range paths {
		if l.included++; slices.Contains(l.open, path) || l.included > mostIncludes {
			return false, fmt.Errorf("%s includes itself, or is included too often", path)
		}
		included, unreadable := readFile(path)
		if unreadable != nil {
			followed = false
			continue
		}
		l.open = append(l.open, path)
		if err := visit(included); err != nil {
			return false, err
		}
		l.open = l.open[:len(l.open)-1]
	}
	return followed, nil
}

// extractLines is extract for a server with a directive on each line.
func (l *loader) extractLines(f file, split func(string) [][]string, keeps func(words []string) bool) (string, error) {
	var kept strings.Builder
	for _, words := range split(f.text) {
		if words[0] != "include" {
			if keeps(words) {
				kept.WriteString(strings.Join(words, " ") + "\n")
			}
			continue
		}
		for _, pattern := range words[1:] {
			followed, err := l.include(strings.Trim(pattern, `"`), func(included file) error {
				text, err := l.extractLines(included, split, keeps)
				kept.WriteString(text)
				return err
			})
			if err != nil {
				return "", err
			} else if !followed {
				kept.WriteString("include " + pattern + "\n")
			}
		}
	}
	return kept.String(), nil
}

// hasDirective reports whether some line starts with one of the names.
func hasDirective(lines [][]string, names ...[]string) bool {
	all := slices.Concat(names...)
	return slices.ContainsFunc(lines, func(words []string) bool { return slices.Contains(all, words[0]) })
}

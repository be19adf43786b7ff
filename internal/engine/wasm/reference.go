package wasm

import (
	"regexp"
	"strings"
)

// A spec names a module as NAME#HASH. Users type only the name, which is a path
// on their own machine: their client adds the hash, and no service opens the path.

var (
	// fileInSpec matches up to the end of a module's file, or of a sweep over files, in a list or a tree of specs.
	fileInSpec = regexp.MustCompile(`(?i)(\bwasm\s*(?:[:,][^:,()@>=]*=[^:,()@>]*)*?[:,]\s*file\s*=)([^:,()@>]*)`)
	hashForm   = regexp.MustCompile(`^[0-9a-f]{64}$`)
)

// IsHash reports whether text has the form of a module's hash.
func IsHash(text string) bool { return hashForm.MatchString(text) }

// Reference is a module as a spec names it.
type Reference struct {
	Name string
	// Hash is empty until the module has been uploaded.
	Hash string
}

// ParseReference reads NAME or NAME#HASH.
func ParseReference(text string) Reference {
	if i := strings.LastIndexByte(text, '#'); i >= 0 && IsHash(text[i+1:]) {
		return Reference{Name: text[:i], Hash: text[i+1:]}
	}
	return Reference{Name: text}
}

func (r Reference) String() string {
	if r.Hash == "" {
		return r.Name
	}
	return r.Name + "#" + r.Hash
}

// Rewrite returns a list or a tree of specs, with each module as change gives it.
func Rewrite(specs string, change func(Reference) Reference) string {
	return fileInSpec.ReplaceAllStringFunc(specs, func(found string) string {
		match := fileInSpec.FindStringSubmatch(found)
		files := strings.Split(match[2], "|")
		for i, file := range files {
			if trimmed := strings.TrimSpace(file); trimmed != "" {
				files[i] = strings.Replace(file, trimmed, change(ParseReference(trimmed)).String(), 1)
			}
		}
		return match[1] + strings.Join(files, "|")
	})
}

// References returns the modules in a list or a tree of specs.
func References(specs string) (all []Reference) {
	Rewrite(specs, func(r Reference) Reference {
		all = append(all, r)
		return r
	})
	return all
}

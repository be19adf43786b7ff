package logfile

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// IsHidden reports whether a folder, an archive or a bucket is read without the
// file or folder of this name, which is one element of a path.
func IsHidden(name string) bool { return strings.HasPrefix(name, ".") || name == "__MACOSX" }

var (
	rotationSuffix    = regexp.MustCompile(`^(.*)\.(\d{1,5})$`)
	compressionSuffix = regexp.MustCompile(`\.(gz|zst|xz|bz2|lz4)$`)
	digits            = regexp.MustCompile(`\d+`)
)

// SortOldestFirst puts part2 before part10, but access.log.2 before
// access.log.1 before access.log, since rotation counts backwards.
func SortOldestFirst(names []string) {
	plain := map[string]bool{}
	for _, name := range names {
		plain[compressionSuffix.ReplaceAllString(name, "")] = true
	}
	type age struct {
		stem       string
		generation string
	}
	padded := func(text string) string {
		return digits.ReplaceAllStringFunc(text, func(number string) string { return fmt.Sprintf("%020s", number) })
	}
	ages := make(map[string]age, len(names))
	for _, name := range names {
		stem, generation := compressionSuffix.ReplaceAllString(name, ""), ""
		if parts := rotationSuffix.FindStringSubmatch(stem); parts != nil && (plain[parts[1]] || strings.HasSuffix(parts[1], "log")) {
			stem, generation = parts[1], parts[2]
		}
		ages[name] = age{padded(stem), padded(generation)}
	}
	slices.SortFunc(names, func(a, b string) int {
		return cmp.Or(cmp.Compare(ages[a].stem, ages[b].stem), cmp.Compare(ages[b].generation, ages[a].generation), cmp.Compare(a, b))
	})
}

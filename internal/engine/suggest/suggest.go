// Package suggest words the error for a name that is not known.
package suggest

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

// listLimit is the number of valid names that still read well in one line.
const listLimit = 16

// Unknown returns an error such as: unknown policy "lur"; did you mean "lru"?
func Unknown(kind, name string, valid []string) error {
	if len(valid) == 0 {
		return fmt.Errorf("unknown %s %q; there are none", kind, name)
	}
	list := ""
	if len(valid) > 1 && len(valid) <= listLimit {
		list = " (valid: " + strings.Join(valid, ", ") + ")"
	}
	return fmt.Errorf("unknown %s %q; did you mean %q?%s", kind, name, Nearest(name, valid), list)
}

// Nearest returns the valid name that name most resembles, the first among equals.
func Nearest(name string, valid []string) string {
	const longestCompared = 256
	name = strings.ToLower(name[:min(len(name), longestCompared)])
	nearest, least := "", 0
	for i, candidate := range valid {
		lower := strings.ToLower(candidate)
		// Edit distance alone rates swapped letters like two wrong ones.
		distance := levenshtein.ComputeDistance(name, lower) + unsharedLetters(name, lower)
		if i == 0 || distance < least {
			nearest, least = candidate, distance
		}
	}
	return nearest
}

func unsharedLetters(a, b string) int {
	var balance [256]int
	for i := range len(a) {
		balance[a[i]]++
	}
	for i := range len(b) {
		balance[b[i]]--
	}
	unshared := 0
	for _, n := range balance {
		unshared += max(n, -n)
	}
	return unshared
}

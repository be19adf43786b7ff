//go:build released

package released

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/test/harness"
)

// The parts of a command's help.
var (
	subcommandLine = regexp.MustCompile(`(?m)^  ([a-z-]+)  +[A-Z]`)
	aliasesLine    = regexp.MustCompile(`Aliases:\n  (.*)`)
	flagLine       = regexp.MustCompile(`(?m)^ +(?:(-\w), )?(--[\w-]+)( \S)?.*$`)
	variableName   = regexp.MustCompile(`\$CACHEGRID_\w+`)
)

func TestCommandsAndFlagsStay(t *testing.T) {
	eachRelease(t, func(t *testing.T, old release) {
		t.Helper()
		commands, flags := 0, 0
		for queue := [][]string{nil}; len(queue) > 0; queue = queue[1:] {
			command := queue[0]
			help := helpOf(t, old.program, command)
			for _, match := range subcommandLine.FindAllStringSubmatch(help, -1) {
				queue = append(queue, slices.Concat(command, match[1:]))
			}
			today := promisedBy(helpOf(t, harness.Cachegrid(t), command))
			for _, promise := range promisedBy(help) {
				if !slices.Contains(today, promise) {
					t.Errorf("cachegrid %s has lost %s", strings.Join(command, " "), promise)
				}
			}
			commands, flags = commands+1, flags+len(flagLine.FindAllString(help, -1))
		}
		if t.Logf("%d commands have %d flags", commands, flags); commands < 30 || flags < 500 {
			t.Error("that is too few: the release's help was misread")
		}
	})
}

func helpOf(t *testing.T, program string, command []string) string {
	t.Helper()
	return harness.Run(t, program, slices.Concat(command, []string{"--help"})...)
}

// promisedBy lists what a script may rely on in a command's help.
func promisedBy(help string) (promises []string) {
	for _, match := range subcommandLine.FindAllStringSubmatch(help, -1) {
		promises = append(promises, "the command "+match[1])
	}
	if match := aliasesLine.FindStringSubmatch(help); match != nil {
		for alias := range strings.SplitSeq(match[1], ", ") {
			promises = append(promises, "the alias "+alias)
		}
	}
	for _, match := range flagLine.FindAllStringSubmatch(help, -1) {
		line, short, name, kind := match[0], match[1], match[2], "the switch "
		if match[3] != "" {
			kind = "the flag "
		}
		promises = append(promises, kind+name)
		if short != "" {
			promises = append(promises, short+" for "+name)
		}
		if variable := variableName.FindString(line); variable != "" {
			promises = append(promises, variable+" for "+name)
		}
	}
	return promises
}

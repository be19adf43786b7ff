package cli

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cachegrid/cachegrid/internal/cluster/grid"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// addHierarchyFlags adds the flags of which any one makes each cell a tree.
func addHierarchyFlags(command *cobra.Command, request *cachegridv1.SubmitExperimentRequest) {
	add := func(name, usage string, set func(*cachegridv1.Hierarchy, string) error) {
		command.Flags().Func(name, usage, func(text string) error {
			if request.GetHierarchy() == nil {
				request.Hierarchy = &cachegridv1.Hierarchy{}
			}
			return set(request.GetHierarchy(), text)
		})
	}
	addToParents := func(name, usage string, set func(*cachegridv1.Hierarchy_Level, string) error) {
		add(name, usage, func(h *cachegridv1.Hierarchy, text string) error { return set(lowestParents(h), text) })
	}
	add("children", "put this `number` of caches, with --policy and --size, under a parent (default one per log, or 2)",
		func(h *cachegridv1.Hierarchy, text string) (err error) {
			h.Children, err = parseNodes(text)
			return err
		})
	addToParents("parent-policy", "the parent's `policies` (repeats; default that of its children)",
		func(level *cachegridv1.Hierarchy_Level, text string) error {
			level.Policies = append(level.Policies, text)
			return nil
		})
	addToParents("parent-size", "the parent's `sizes` (repeats; default that of each child)",
		func(level *cachegridv1.Hierarchy_Level, text string) error {
			level.Sizes = append(level.Sizes, text)
			return nil
		})
	addToParents("parents", "the `number` of parents; more than 1 need an --upper-level",
		func(level *cachegridv1.Hierarchy_Level, text string) (err error) {
			level.Nodes, err = parseNodes(text)
			return err
		})
	add("upper-level", "a `level` above the parents, NODES*POLICIES@SIZES, such as lru,gd-size@10% (repeats, upwards)",
		func(h *cachegridv1.Hierarchy, text string) error {
			lowestParents(h)
			level, err := parseLevel(text)
			h.Parents = append(h.Parents, level)
			return err
		})
	add("tree", "a `tree` whose nodes each have a policy and size, such as 'gd-size@10%[lru@1%,2*lfu@2%]' (repeats)",
		func(h *cachegridv1.Hierarchy, text string) error {
			h.Trees = append(h.Trees, text)
			return nil
		})
	add("split", "`what` sends a request to its leaf: source, client or request (default the first that the trace has enough of)",
		func(h *cachegridv1.Hierarchy, text string) error {
			h.Split = text
			return nil
		})
	complete(command, "split", []string{"source", "client", "request"})
}

func lowestParents(h *cachegridv1.Hierarchy) *cachegridv1.Hierarchy_Level {
	if len(h.GetParents()) == 0 {
		h.Parents = []*cachegridv1.Hierarchy_Level{{}}
	}
	return h.GetParents()[0]
}

func parseNodes(text string) (int32, error) {
	nodes, err := strconv.ParseInt(strings.TrimSpace(text), 10, 32)
	if err != nil || nodes < 1 {
		return 0, fmt.Errorf("%q is not a number of caches", text)
	}
	return int32(nodes), nil
}

// parseLevel reads NODES*POLICIES@SIZES, of which each part may be left out.
func parseLevel(text string) (level *cachegridv1.Hierarchy_Level, err error) {
	level = &cachegridv1.Hierarchy_Level{}
	if count, rest, found := grid.CutCopies(text); found {
		level.Nodes, err = parseNodes(count)
		text = rest
	}
	policies, sizes, hasSizes := strings.Cut(text, "@")
	if policies != "" {
		level.Policies = []string{policies}
	}
	if hasSizes {
		level.Sizes = []string{sizes}
	}
	return level, err
}

// optionFlags match the fields of a submission's options at the start of an error.
var optionFlags = []struct {
	field *regexp.Regexp
	flag  string
}{
	{regexp.MustCompile(`^hierarchy\.parents\[0\]\.policies\S*: `), "--parent-policy: "},
	{regexp.MustCompile(`^hierarchy\.parents\[0\]\.sizes\S*: `), "--parent-size: "},
	{regexp.MustCompile(`^hierarchy\.parents\[0\]\.nodes: `), "--parents: "},
	{regexp.MustCompile(`^hierarchy\.parents\S*: `), "--upper-level: "},
	{regexp.MustCompile(`^hierarchy\.trees\S*: `), "--tree: "},
	{regexp.MustCompile(`^(?:hierarchy\.(children|split)|(sample)): `), "--$1$2: "},
	{regexp.MustCompile(`^rules\.default_ttl: `), "--default-ttl: "},
	{regexp.MustCompile(`^rules\.(\w+): `), "--$1: "},
	{regexp.MustCompile(`^entropy_span: `), "--entropy-span: "},
}

func withOptionFlag(message string) string {
	for _, option := range optionFlags {
		message = option.field.ReplaceAllString(message, option.flag)
	}
	return message
}

package grid

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// These keep a cell, which spells out each node's policy twice, far below NATS's 1 MiB.
const (
	maxNodes      = 128
	maxLevels     = 8
	maxNodePolicy = 1000 // characters
	maxTreeLength = 16 << 10
)

// tree is a cache and the trees beneath it: COPIES*POLICY@SIZE[TREE,TREE].
type tree struct {
	copies       int
	policy, size string
	children     []tree
}

func parseTree(text string) (tree, error) {
	if len(text) > maxTreeLength {
		return tree{}, fmt.Errorf("a tree is at most %d characters long, and this one has %d", maxTreeLength, len(text))
	}
	root, rest, err := cutTree(text, 1)
	switch {
	case err != nil:
		return tree{}, err
	case rest != "":
		return tree{}, fmt.Errorf("%.40q follows the end of the tree", rest)
	case root.copies > 1:
		return tree{}, fmt.Errorf("a tree has one root, and not %d", root.copies)
	case len(root.children) == 0:
		return tree{}, errors.New("the root has no children; write them after it, as in lru@10%[2*lru@1%]")
	case root.nodes() > maxNodes:
		return tree{}, fmt.Errorf("the tree has over %d nodes, the limit", maxNodes)
	}
	return root, nil
}

// cutTree reads one tree from the start of text.
func cutTree(text string, depth int) (node tree, rest string, err error) {
	if depth > maxLevels {
		return tree{}, "", fmt.Errorf("the tree has over %d levels, the limit", maxLevels)
	}
	policy, rest, found := strings.Cut(text, "@")
	if !found || strings.ContainsAny(policy, "[]") {
		return tree{}, "", fmt.Errorf("%.40q does not start with POLICY@SIZE, such as lru@5%%", text)
	}
	node.copies = 1
	if count, after, found := CutCopies(policy); found {
		if node.copies, err = strconv.Atoi(strings.TrimSpace(count)); err != nil || node.copies < 1 || node.copies > maxNodes {
			return tree{}, "", fmt.Errorf("%.40q is not a number of nodes from 1 to %d", count, maxNodes)
		}
		policy = after
	}
	end := strings.IndexAny(rest+"]", "[],")
	node.policy, node.size, rest = strings.TrimSpace(policy), strings.TrimSpace(rest[:end]), rest[end:]
	if !strings.HasPrefix(rest, "[") {
		return node, rest, nil
	}
	for more := true; more; more = strings.HasPrefix(rest, ",") {
		var child tree
		if child, rest, err = cutTree(rest[1:], depth+1); err != nil {
			return tree{}, "", err
		}
		node.children = append(node.children, child)
	}
	if !strings.HasPrefix(rest, "]") {
		return tree{}, "", fmt.Errorf(`the children of %.40q do not end with "]"`, node.policy+"@"+node.size)
	}
	return node, strings.TrimSpace(rest[1:]), nil
}

// CutCopies cuts COPIES*POLICY. A star among the policy's parameters is a formula's.
func CutCopies(text string) (copies, policy string, found bool) {
	if copies, policy, found = strings.Cut(text, "*"); !found || strings.Contains(copies, "=") {
		return "", text, false
	}
	return copies, policy, true
}

// nodes counts a tree's caches, up to just past the limit.
func (t tree) nodes() int {
	count := 1
	for _, child := range t.children {
		count = min(count+child.copies*child.nodes(), maxNodes+1)
	}
	return count
}

func (t tree) leaves() int {
	count := 0
	for _, child := range t.children {
		count += child.copies * child.leaves()
	}
	return max(count, 1)
}

// each visits the nodes as written, so not each copy; the root is last.
func (t tree) each(visit func(tree)) {
	for _, child := range t.children {
		child.each(visit)
	}
	visit(t)
}

// spell writes the tree out, with each policy as respell gives it.
func (t tree) spell(respell func(string) string) string {
	text := respell(t.policy) + "@" + t.size
	if t.copies > 1 {
		text = strconv.Itoa(t.copies) + "*" + text
	}
	if len(t.children) == 0 {
		return text
	}
	children := make([]string, len(t.children))
	for i, child := range t.children {
		children[i] = child.spell(respell)
	}
	return text + "[" + strings.Join(children, ",") + "]"
}

// treeOfLevels takes the policy, the size and the number of nodes of each level, leaves first.
func treeOfLevels(policies, sizes []string, nodes []int32) tree {
	var below []tree
	for level, count := range nodes {
		row := slices.Repeat([]tree{{copies: 1, policy: policies[level], size: sizes[level]}}, int(count))
		for i, child := range below {
			parent := &row[i*len(row)/len(below)]
			parent.children = append(parent.children, child)
		}
		below = row
	}
	return below[0]
}

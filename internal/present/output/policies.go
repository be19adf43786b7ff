package output

import (
	"fmt"
	"io"
	"strings"

	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

const lineWidth = 96

// PolicyIdeas prints each policy's name and idea.
func PolicyIdeas(w io.Writer, registry *cachegridv1.ListPoliciesResponse) error {
	const nameWidth = 22
	var page strings.Builder
	for _, policy := range registry.GetPolicies() {
		name := policy.GetName()
		if policy.GetKind() != cachegridv1.Policy_KIND_ONLINE {
			name += " (" + Word(policy.GetKind()) + ")"
		} else if policy.GetServer() != "" {
			name += " (server)"
		}
		wrapAfter(&page, fmt.Sprintf("%-*s", nameWidth, name), strings.Repeat(" ", nameWidth), policy.GetIdea())
	}
	page.WriteString("\n'cachegrid policies NAME' gives a policy's parameters, source and cost.\n" +
		"To try your own, give score a formula, or wasm:file=mine.wasm a module: see 'cachegrid policy --help'.\n")
	_, err := io.WriteString(w, page.String())
	return err
}

// Policies prints each policy with its idea, source, cost, notes and parameters.
func Policies(w io.Writer, registry *cachegridv1.ListPoliciesResponse) error {
	var page strings.Builder
	for _, policy := range registry.GetPolicies() {
		page.WriteString(policy.GetName())
		if len(policy.GetAliases()) > 0 {
			page.WriteString(", also " + strings.Join(policy.GetAliases(), ", "))
		}
		fmt.Fprintf(&page, " (%s)\n", Word(policy.GetKind()))
		wrap(&page, policy.GetIdea())
		if policy.GetServer() != "" {
			wrap(&page, "Models: "+policy.GetServer())
		}
		if policy.GetExceeds() != "" {
			wrap(&page, "Exceeds its size: "+policy.GetExceeds())
		}
		wrap(&page, "Source: "+policy.GetSource())
		if policy.GetCheckedAgainst() != "" {
			wrap(&page, "Checked against: "+policy.GetCheckedAgainst())
		}
		wrap(&page, "Cost per request: "+policy.GetCost())
		if policy.GetNotes() != "" {
			wrap(&page, "Notes: "+policy.GetNotes())
		}
		parameters(&page, policy.GetParameters())
		page.WriteString("\n")
	}
	page.WriteString("Every policy but a bound also takes\n")
	parameters(&page, registry.GetCommonParameters())
	_, err := io.WriteString(w, page.String())
	return err
}

// Modules prints a list of stored modules.
func Modules(w io.Writer, list *cachegridv1.ListModulesResponse) error {
	rows := [][]string{{"SHA-256", "NAME", "SIZE", "STORED"}}
	for _, m := range list.GetModules() {
		rows = append(rows, []string{m.GetSha256(), m.GetName(), amount(m.GetBytes(), true), clockTime(m.GetCreateTime())})
	}
	return aligned(w, rows)
}

func parameters(page *strings.Builder, all []*cachegridv1.Policy_Parameter) {
	for _, p := range all {
		wrap(page, fmt.Sprintf("%s=%s (%s): %s", p.GetName(), p.GetDefaultValue(), p.GetRange(), p.GetMeaning()))
	}
}

// wrap writes an indented paragraph, whose later lines hang.
func wrap(page *strings.Builder, paragraph string) { wrapAfter(page, " ", "   ", paragraph) }

func wrapAfter(page *strings.Builder, start, indent, paragraph string) {
	line := start
	for word := range strings.FieldsSeq(paragraph) {
		if len([]rune(line+word)) >= lineWidth {
			page.WriteString(line + "\n")
			line = indent
		}
		line += " " + word
	}
	page.WriteString(line + "\n")
}

package policy_test

import (
	"flag"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"text/template"

	"github.com/cachegrid/cachegrid/pkg/policy"
)

var update = flag.Bool("update", false, "rewrite docs/policies.md")

// outsideChecks tell which clauses of a CheckedAgainst go in the columns for a paper, the authors' code and a peer.
var outsideChecks = []*regexp.Regexp{
	regexp.MustCompile(`^(.*(?:source's|et al).*)$`),
	regexp.MustCompile(`^its authors' code \((.*?)\)(.*)$|^(.*server's.*)$`),
	regexp.MustCompile(`^a peer \((.*?)\)(.*)$`),
}

// checks sorts the clauses of a CheckedAgainst into those three columns, and a last one for our own tests.
func checks(checkedAgainst string) []string {
	own := len(outsideChecks)
	cells := make([]string, own+1)
	for clause := range strings.SplitSeq(strings.TrimSuffix(checkedAgainst, "."), "; ") {
		clause = strings.ToLower(clause[:1]) + clause[1:]
		column := slices.IndexFunc(outsideChecks, func(kind *regexp.Regexp) bool { return kind.MatchString(clause) })
		if column < 0 {
			column = own
		} else {
			clause = outsideChecks[column].ReplaceAllString(clause, "$1$2$3")
		}
		cells[column] = strings.TrimPrefix(cells[column]+"; "+clause, "; ")
	}
	if strings.Join(cells[:own], "") == "" {
		cells[own] = "only our reading: " + cells[own]
	}
	return cells
}

func TestPolicyDocs(t *testing.T) {
	const path = "../../docs/policies.md"
	page, err := template.New("policies.md.tmpl").Funcs(template.FuncMap{
		"policies": policy.All,
		"defaults": policy.Defaults,
		"common":   policy.CommonParameters,
		"checks":   checks,
		"escape":   strings.NewReplacer("|", `\|`, "*", `\*`, "<", `\<`).Replace,
	}).ParseFiles("testdata/policies.md.tmpl")
	if err != nil {
		t.Fatal(err)
	}
	var want strings.Builder
	if err := page.Execute(&want, nil); err != nil {
		t.Fatal(err)
	}
	if *update {
		if err := os.WriteFile(path, []byte(want.String()), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := os.ReadFile(path); err != nil || string(got) != want.String() {
		t.Errorf("docs/policies.md is stale or missing; run: go test ./pkg/policy -run TestPolicyDocs -update")
	}
}

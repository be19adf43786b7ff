package policy_test

import (
	"flag"
	"os"
	"strings"
	"testing"
	"text/template"

	"github.com/cachegrid/cachegrid/pkg/policy"
)

var update = flag.Bool("update", false, "rewrite docs/policies.md")

func TestPolicyDocs(t *testing.T) {
	const path = "../../docs/policies.md"
	page, err := template.New("policies.md.tmpl").Funcs(template.FuncMap{
		"policies": policy.All,
		"defaults": policy.Defaults,
		"common":   policy.CommonParameters,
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

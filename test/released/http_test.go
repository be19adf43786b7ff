//go:build released

package released

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/internal/engine/wasm/wasmtest"
	"github.com/cachegrid/cachegrid/test/harness"
)

var smallModule = wasmtest.Module{Update: wasmtest.OneIfNeeded}.Bytes()

// bodies are what is posted to each route.
var bodies = map[string]string{
	"/v1/traces":                  testcluster.Log(100, 1),
	"/v1/traces:stream":           `{"name": "streamed", "files": [{"name": "keys.txt"}], "data": "YQpiCmEK"}`,
	"/v1/traces:import":           `{"path": "west.log", "name": "west"}`,
	"/v1/traces:generate":         `{"requests": 500, "objects": 50}`,
	"/v1/experiments":             `{"trace": "made", "policies": ["lru"], "sizes": ["5%"]}`,
	"/v1/experiments/{id}:cancel": `{}`,
	"/v1/searches":                `{"trace": "made", "policy": "gamma-lru", "size": "5%", "max_rounds": 1}`,
	"/v1/advice":                  `{"trace": "made", "policy": "redis:policy=allkeys-lru", "size": "4MiB"}`,
	"/v1/store:check":             `{}`,
	"/v1/modules":                 fmt.Sprintf(`{"name": "idle", "data": %q}`, base64.StdEncoding.EncodeToString(smallModule)),
}

// openAPI is the part of /openapi.json that names things.
type openAPI struct {
	Paths       map[string]map[string]struct{ Parameters []struct{ Name string } }
	Definitions map[string]struct {
		Properties map[string]json.RawMessage
		Enum       []string
	}
}

// names lists the routes' parameters and the messages' fields, with those that no answer in these tests has.
func (api openAPI) names() (names []string) {
	for path, methods := range api.Paths {
		for method, operation := range methods {
			for _, parameter := range operation.Parameters {
				names = append(names, method+" "+path+"?"+parameter.Name)
			}
		}
	}
	for message, definition := range api.Definitions {
		for _, name := range slices.AppendSeq(definition.Enum, maps.Keys(definition.Properties)) {
			names = append(names, message+"."+name)
		}
	}
	return names
}

func TestHTTPRoutesAndFieldsStay(t *testing.T) {
	t.Setenv("CACHEGRID_ALLOW_MODULES", "true") // the first release has no such flag
	eachRelease(t, func(t *testing.T, old release) {
		t.Helper()
		t.Chdir(writeLogs(t, old))
		before, after := serve(t, old.program, t.TempDir()), serve(t, harness.Cachegrid(t), t.TempDir())
		api := decode[openAPI](t, before.call(t, http.MethodGet, "/openapi.json", ""))
		if len(api.Paths) == 0 || len(api.Definitions) == 0 {
			t.Fatal("the release's OpenAPI description was misread")
		}
		today := decode[openAPI](t, after.call(t, http.MethodGet, "/openapi.json", "")).names()
		for _, name := range api.names() {
			if !slices.Contains(today, name) {
				t.Errorf("%s is gone", name)
			}
		}
		want := callRoutes(t, before, old.program, api)
		for route, got := range callRoutes(t, after, old.program, api) {
			onComputing.check(t, route, want[route], got)
		}
	})
}

// callRoutes calls every route, and returns the answers that do not depend on timing.
func callRoutes(t *testing.T, s server, program string, api openAPI) map[string]string {
	t.Helper()
	s.ask(t, program, "trace import east.log --name east")
	s.ask(t, program, "trace import made.csv --name made --limit 1000")
	id := s.replay(t, program, "east -p lru -s 5% --window 50%")
	fill := strings.NewReplacer("{trace}", "east", "{id}", id, "{file}", "totals.csv", "{sha256}", fmt.Sprintf("%x", sha256.Sum256(smallModule)))
	answers := map[string]string{}
	for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodDelete} {
		for _, path := range slices.Sorted(maps.Keys(api.Paths)) {
			if _, ok := api.Paths[path][strings.ToLower(method)]; !ok {
				continue
			}
			if method == http.MethodPost {
				s.call(t, method, fill.Replace(path), bodies[path])
				continue
			}
			answers[method+" "+path] = s.call(t, method, fill.Replace(path), "")
		}
	}
	// Its CSV comes in base64, and TestDataFolderOpensWhole compares that.
	delete(answers, "GET /v1/traces/{trace}/export")
	for _, path := range []string{"/", "/report.css"} {
		s.call(t, http.MethodGet, path, "")
	}
	return answers
}

func TestMonitoringRoutesAnswer(t *testing.T) {
	process, _ := harness.StartAPI(t, "serve", "--data", t.TempDir(), "--metrics-listen", "127.0.0.1:0")
	monitor := server{process, process.Await(`metrics.*address=(\S+)\n`)}
	for _, path := range []string{"/metrics", "/healthz", "/readyz"} {
		testcluster.Eventually(t, path+" answers", func() bool {
			status, _ := monitor.try(t, http.MethodGet, path, "")
			return status == http.StatusOK
		})
	}
}

// call makes a request that must succeed, and returns the answer.
func (s server) call(t *testing.T, method, path, body string) string {
	t.Helper()
	status, answer := s.try(t, method, path, body)
	if status != http.StatusOK || strings.Contains("\n"+answer, "\n{\"error\"") {
		t.Fatalf("%s %s: status %d: %.500s", method, path, status, answer)
	}
	return answer
}

func (s server) try(t *testing.T, method, path, body string) (status int, answer string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, "http://"+s.address+path, strings.NewReader(body))
	testcluster.Must(t, err)
	response, err := http.DefaultClient.Do(request)
	testcluster.Must(t, err)
	defer response.Body.Close()
	read, err := io.ReadAll(response.Body)
	testcluster.Must(t, err)
	return response.StatusCode, string(read)
}

//go:build released

package released

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// varying names the fields and columns that must stay, but whose values may differ.
type varying []string

var (
	// onReading varies between two builds that read the same stored data.
	onReading = varying{"next_page_token", "resume_token"}
	// onComputing also varies between two that do the same work: ids, times, and wording.
	onComputing = slices.Concat(onReading, varying{
		"id", "trace", "create_time", "end_time", "elapsed", "worker", "version", "stored_bytes", "resolved_policy",
		"notices", "warnings", "sample_warnings", "idea", "source", "cost", "notes", "meaning", "range", "default_value",
		"may_refuse", // describes a policy, and changes when that is corrected
	})
)

// traceID finds ids in lists too. A later format may give the same log another.
var traceID = regexp.MustCompile(`"[0-9a-f]{16}"`)

// catalogues are lists that may grow anywhere, so their entries are matched by name.
var catalogues = []string{"policies", "parameters", "common_parameters", "aliases"}

// check fails the test unless today's output, in JSON or CSV, has all of the release's.
func (v varying) check(t *testing.T, what, old, today string) {
	t.Helper()
	if losses := v.losses(old, today); len(losses) > 0 {
		t.Errorf("%s differs from the release in %d places:\n%s", what, len(losses), strings.Join(losses[:min(len(losses), 5)], "\n"))
	}
}

func (v varying) losses(old, today string) []string {
	if !strings.HasPrefix(old, "{") {
		return v.csvLosses(old, today)
	}
	if slices.Contains(v, "id") {
		old, today = traceID.ReplaceAllString(old, `"ID"`), traceID.ReplaceAllString(today, `"ID"`)
	}
	return v.jsonLosses("", "", asList(old), asList(today))
}

// csvLosses demands every column at its position, for scripts that count columns.
func (v varying) csvLosses(old, today string) (losses []string) {
	want, err := csv.NewReader(strings.NewReader(old)).ReadAll()
	if err != nil || len(want) < 2 {
		return []string{fmt.Sprintf("the release gave no rows (%v): %q", err, old)}
	}
	got, err := csv.NewReader(strings.NewReader(today)).ReadAll()
	if err != nil || len(got) != len(want) {
		return []string{fmt.Sprintf("%d rows, and not %d (%v)", len(got), len(want), err)}
	}
	header := want[0]
	if len(got[0]) < len(header) || !slices.Equal(got[0][:len(header)], header) {
		return []string{fmt.Sprintf("the columns %v do not start with %v", got[0], header)}
	}
	for row := range want {
		for i, column := range header {
			if got[row][i] != want[row][i] && !slices.Contains(v, column) {
				losses = append(losses, fmt.Sprintf("row %d: %s is %s, and not %s", row, column, got[row][i], want[row][i]))
			}
		}
	}
	return losses
}

// asList joins a stream of JSON values. It leaves out progress, which comes as often as time allows.
func asList(stream string) json.RawMessage {
	var values []string
	for decoder := json.NewDecoder(strings.NewReader(stream)); decoder.More(); {
		var value json.RawMessage
		if decoder.Decode(&value) != nil {
			return nil
		}
		var message struct{ Result map[string]json.RawMessage }
		if _ = json.Unmarshal(value, &message); message.Result["progress"] == nil { // a value of another shape is no progress
			values = append(values, string(value))
		}
	}
	return json.RawMessage("[" + strings.Join(values, ",") + "]")
}

// jsonLosses compares numbers as text, and so to the last bit.
func (v varying) jsonLosses(path, field string, old, today json.RawMessage) (losses []string) {
	if slices.Contains(v, field) {
		return nil
	}
	if want, got, ok := decodeBoth[map[string]json.RawMessage](old, today); ok {
		for _, name := range slices.Sorted(maps.Keys(want)) {
			if got[name] == nil {
				losses = append(losses, path+"."+name+" is gone")
				continue
			}
			losses = append(losses, v.jsonLosses(path+"."+name, name, want[name], got[name])...)
		}
		return losses
	}
	if want, got, ok := decodeBoth[[]json.RawMessage](old, today); ok {
		return v.listLosses(path, field, want, got)
	}
	if string(old) != string(today) {
		return []string{fmt.Sprintf("%s is %.100s, and not %.100s", path, today, old)}
	}
	return nil
}

func (v varying) listLosses(path, field string, want, got []json.RawMessage) (losses []string) {
	isCatalogue := slices.Contains(catalogues, field)
	if !isCatalogue && len(got) != len(want) {
		return []string{fmt.Sprintf("%s has %d entries, and not %d", path, len(got), len(want))}
	}
	for i, entry := range want {
		at := i
		// Traces come in order of id.
		if name := nameOf(entry); name != "" && (isCatalogue || field == "traces") {
			at = slices.IndexFunc(got, func(other json.RawMessage) bool { return nameOf(other) == name })
		}
		if at < 0 || at >= len(got) {
			losses = append(losses, fmt.Sprintf("%s has lost %.100s", path, entry))
			continue
		}
		losses = append(losses, v.jsonLosses(fmt.Sprintf("%s[%d]", path, i), "", entry, got[at])...)
	}
	return losses
}

// nameOf returns a string itself, an object's name, or else "".
func nameOf(entry json.RawMessage) string {
	var named struct{ Name string }
	if json.Unmarshal(entry, &named.Name) != nil && json.Unmarshal(entry, &named) != nil {
		return ""
	}
	return named.Name
}

func decodeBoth[T any](old, today json.RawMessage) (want, got T, ok bool) {
	ok = json.Unmarshal(old, &want) == nil && json.Unmarshal(today, &got) == nil
	return want, got, ok
}

func TestComparisonAllowsOnlyAdditions(t *testing.T) {
	for _, c := range []struct {
		old, today string
		kept       bool
	}{
		{`{"a":{"hr":0.1}}`, `{"b":1, "a":{"ttl":2, "hr":0.1}}`, true},
		{`{"a":{"hr":0.1}}`, `{"a":{"hr":0.10000000000000002}}`, false},
		{`{"hits":"1"}`, `{"hits":1}`, false},
		{`{"worker":"a"}`, `{"worker":"b"}`, true},
		{`{"worker":"a"}`, `{}`, false},
		{`{"cells":[1,2]}`, `{"cells":[1]}`, false},
		{`{"cells":[1]}`, `{"cells":[1,1]}`, false},
		{`{"policies":[{"name":"b"}]}`, `{"policies":[{"name":"a"},{"name":"b"}]}`, true},
		{`{"policies":[{"name":"b"}]}`, `{"policies":[{"name":"a"}]}`, false},
		{`{"a":1} {"a":2}`, `{"a":1}`, false},
		{`{"a":1}`, `a`, false},
		{"a,b\n1,2\n", "a,b,c\n1,2,3\n", true},
		{"a,b\n1,2\n", "a,c,b\n1,3,2\n", false},
		{"a,b\n1,2\n", "a,b\n1,3\n", false},
		{"a,b\n1,2\n", "a,b\n", false},
		{"", "", false},
	} {
		if losses := onComputing.losses(c.old, c.today); (len(losses) == 0) != c.kept {
			t.Errorf("%q against %q: losses are %q", c.today, c.old, losses)
		}
	}
}

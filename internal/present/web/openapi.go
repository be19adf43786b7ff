package web

import (
	_ "embed"
	"encoding/json"
	"net/http"

	"github.com/cachegrid/cachegrid/internal/present/output"
)

var (
	//go:embed gen/routes.swagger.json
	generatedOpenAPI []byte
	// addedOpenAPI has the title, the token, and the routes that are no single call.
	//
	//go:embed openapi.json
	addedOpenAPI []byte
)

func (h *handler) serveOpenAPI(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", contentTypes[".json"])
	if err := output.Indented(w, overlay(generatedOpenAPI, addedOpenAPI)); err != nil {
		h.fail(w, r, err)
	}
}

// overlay merges two objects member by member. Of anything else, the upper stands.
func overlay(lower, upper json.RawMessage) json.RawMessage {
	var merged, members map[string]json.RawMessage
	if json.Unmarshal(lower, &merged) != nil || json.Unmarshal(upper, &members) != nil {
		return upper
	}
	for name, member := range members {
		merged[name] = overlay(merged[name], member)
	}
	text, _ := json.Marshal(merged) // every member has just been parsed
	return text
}

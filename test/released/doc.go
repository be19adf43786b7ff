// Package released holds today's code to what each release promised: its data
// folders open whole, and programs written against it keep working.
//
// `make test-released` builds each release from git, and compares today's
// answers with the release's own. Whatever a release had must stay; anything may be added.
package released

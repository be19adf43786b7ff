package store

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// These names are part of the stored format.
const (
	recordStream = "CACHEGRID_RECORDS"
	shardStream  = "CACHEGRID_SHARDS"
	queueStream  = "CACHEGRID_QUEUE"
	eventStream  = "CACHEGRID_EVENTS"

	recordPrefix = "cachegrid.record."
	shardPrefix  = "cachegrid.shard."
	queuePrefix  = "cachegrid.queue."
	eventPrefix  = "cachegrid.event."

	// Hints are not stored. They only spare a reader the wait for its next poll.
	workHint       = "cachegrid.hint.work"
	newsHintPrefix = "cachegrid.hint.news."
	diskQuestion   = "cachegrid.hint.disk"
)

// CellsPerGroup is how many cells share a token of their events' subjects, so
// that a page of results is one filter.
const CellsPerGroup = 1000

// kind is a family of records, each under its own key.
type kind string

const (
	manifests  kind = "manifest" // by trace id
	traceNames kind = "name"     // by digest of the name
	uploads    kind = "upload"   // by shard set id
	plans      kind = "plan"     // by experiment id, as are the next three
	activities kind = "activity"
	endings    kind = "ending"
	tombstones kind = "tombstone"
	requestIDs kind = "request" // by digest of the request id
	locks      kind = "lock"
	modules    kind = "module" // by hash
)

func (k kind) subject(key string) string { return recordPrefix + string(k) + "." + key }

func shardSubject(set string, index int64) string {
	return shardPrefix + set + "." + strconv.FormatInt(index, 10)
}

func taskSubject(lane int, experiment string, cell int32) string {
	return fmt.Sprintf("%s%d.%s.%d", queuePrefix, lane, experiment, cell)
}

func cellPrefix(experiment string, cell int32) string {
	return fmt.Sprintf("%s%s.cell.%d.%d.", eventPrefix, experiment, cell/CellsPerGroup, cell)
}

func windowSubject(experiment string, cell, first int32) string {
	return fmt.Sprintf("%s%s.window.%d.%d", eventPrefix, experiment, cell, first)
}

func copySubject(experiment string, k kind) string { return eventPrefix + experiment + "." + string(k) }

// firstStarts matches the starts of an experiment's first cell.
func firstStarts(experiment string) string { return cellPrefix(experiment, 0) + startedToken + "*" }

// Filter selects some of an experiment's events.
type Filter string

// AllEvents selects everything.
func AllEvents(experiment string) Filter { return Filter(eventPrefix + experiment + ".>") }

// CellEvents selects everything but windows.
func CellEvents(experiment string) Filter { return Filter(eventPrefix + experiment + ".cell.>") }

// GroupEvents selects the cell events of one group of CellsPerGroup cells.
func GroupEvents(experiment string, group int32) Filter {
	return Filter(fmt.Sprintf("%s%s.cell.%d.>", eventPrefix, experiment, group))
}

// Outcomes selects the one final event of each cell.
func Outcomes(experiment string) Filter {
	return Filter(eventPrefix + experiment + ".cell.*.*.outcome")
}

// TraceIDLength is the number of hexadecimal digits in a trace's id.
const TraceIDLength = 16

// An id from a client goes into subjects, where "*" and ">" would match others'.
var (
	traceID      = regexp.MustCompile(fmt.Sprintf(`^[0-9a-f]{%d}$`, TraceIDLength))
	experimentID = regexp.MustCompile(`^[0-9a-z]{9}-[0-9a-z]{6}$`)
)

// IsTraceID reports whether text has the form of a trace's id.
func IsTraceID(text string) bool { return traceID.MatchString(text) }

// IsExperimentID reports whether text has the form of an experiment's id.
func IsExperimentID(text string) bool { return experimentID.MatchString(text) }

// NewExperimentID returns an id that sorts by time.
func NewExperimentID(now time.Time) string {
	return fmt.Sprintf("%09s-%s", strconv.FormatInt(now.UnixMilli(), 36), strings.ToLower(rand.Text()[:6]))
}

// digest makes a subject token of any text.
func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:16])
}

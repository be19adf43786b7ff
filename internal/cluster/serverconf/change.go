package serverconf

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/cachegrid/cachegrid/pkg/policy"
)

// The settings that are no parameter of a policy.
const (
	sizeSetting   = "size"
	sliceSetting  = "slice"
	paramsSetting = "params"
)

// Change gives one setting another value.
type Change struct {
	// Setting is the same in changes that exclude each other.
	Setting string
	// Serves, unless empty, says how the change alters what users are served.
	Serves string
	// Note is what else to know before making it.
	Note string

	parameters map[string]string
	size       int64
	reading    *Reading
}

// Resize changes the size.
func Resize(size int64) Change { return Change{Setting: sizeSetting, size: size} }

// Reread returns the change that makes a server see its requests as a reading
// does, which differs from its own in the slice or in the dropped parameters.
func (s Settings) Reread(reading Reading) Change {
	if reading.Slice != s.Slice {
		return Change{Setting: sliceSetting, reading: &reading, Note: "The origin must answer ranges, and the files must not change in place. The cache starts empty."}
	}
	return Change{Setting: paramsSetting, reading: &reading, Serves: "URLs that differ only in these parameters get the same reply. Check that the origin ignores them."}
}

// With returns the settings after some changes.
func (s Settings) With(changes ...Change) Settings {
	parameters := map[string]string{}
	maps.Copy(parameters, s.parameters)
	for _, change := range changes {
		maps.Copy(parameters, change.parameters)
		if change.size != 0 {
			s.Size = change.size
		}
		if change.reading != nil {
			s.Reading = *change.reading
		}
	}
	s.parameters = parameters
	return s
}

// Lines returns what to put in the configuration to make all the changes.
func (s Settings) Lines(changes ...Change) []string {
	var lines []string
	for _, change := range changes {
		for _, line := range s.Server.write(s.With(changes...), change.Setting) {
			if !slices.Contains(lines, line) {
				lines = append(lines, line)
			}
		}
	}
	return lines
}

// Changes returns what else the server can be set to at its size. Of one setting, the mildest change is first.
func (s Settings) Changes() []Change {
	return slices.DeleteFunc(s.Server.changes(s), func(change Change) bool {
		_, err := policy.Parse(s.With(change).Policy())
		return err != nil
	})
}

// try returns a change like the given one for each value that its parameter does not have already.
func (s Settings) try(like Change, values ...string) []Change {
	var changes []Change
	for _, value := range values {
		if value != s.value(like.Setting) {
			like.parameters = map[string]string{like.Setting: value}
			changes = append(changes, like)
		}
	}
	return changes
}

// longer returns the first few round durations that are at least twice the given one.
func longer(than time.Duration) []string {
	const most = 4
	var texts []string
	for _, d := range []time.Duration{time.Minute, 10 * time.Minute, time.Hour, 6 * time.Hour, day, 7 * day, 30 * day} {
		if d/2 >= than && len(texts) < most {
			texts = append(texts, durationText(d))
		}
	}
	return texts
}

// What several servers' changes say.
const (
	servesOlder = "Users may get older content: as old as the TTL."
	servesStale = "After its expiry, users get the old content while it is fetched again."
	needs304    = "It holds if the origin sends ETag or Last-Modified, and answers 304."
)

// ttlChanges are a longer TTL for the replies that bring none, if they have one, and one TTL for all.
func (s Settings) ttlChanges(where string) []Change {
	var changes []Change
	if ttl := s.duration("default-ttl"); ttl > 0 && s.duration("ttl") == 0 {
		changes = s.try(Change{Setting: "default-ttl", Serves: servesOlder}, longer(ttl)...)
	}
	if s.IgnoreTTL { // then no reply brings one
		return changes
	}
	return append(changes, s.try(Change{Setting: "ttl", Serves: servesOlder, Note: where}, longer(s.duration("ttl"))...)...)
}

// The places of a TTL that the server does not set.
const (
	atOrigin      = "The origin sends this header, with every reply that may be cached."
	inApplication = "The application sets this, with every key."
)

func originTTL(s Settings) []string {
	return []string{"Cache-Control: s-maxage=" + seconds(s.duration("ttl"))}
}

// paramPatterns returns a regular expression for each glob of parameters' names.
func paramPatterns(globs []string) []string {
	patterns := make([]string, len(globs))
	for i, glob := range globs {
		patterns[i] = strings.ReplaceAll(regexp.QuoteMeta(glob), `\*`, `[^&=]*`)
	}
	return patterns
}

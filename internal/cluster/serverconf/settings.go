package serverconf

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/cachegrid/cachegrid/internal/engine/units"
	"github.com/cachegrid/cachegrid/pkg/policy"
)

// Settings are how one cache of a server is set.
type Settings struct {
	Server *Server
	// Zone names the cache, where a server can have several.
	Zone string
	// Size is 0 if the configuration sets no limit.
	Size int64
	Reading
	// NotUnderstood are the settings that bear on the cache and that the model leaves out, each with the reason.
	NotUnderstood []string

	// parameters are the policy's, where they are set.
	parameters map[string]string
	askedZone  string
	// written holds words of the configuration that a changed line must repeat, by their directive.
	written map[string][]string
}

// Reading is the settings that decide what a log's objects are, and so apply as it is read.
type Reading struct {
	Slice      int64
	DropParams []string
	DropQuery  bool
	IgnoreTTL  bool
}

// WithPolicy returns the settings with the parameters that a policy gives. The zero Settings take its server too.
func (s Settings) WithPolicy(spec string) (Settings, error) {
	if _, err := policy.Parse(spec); err != nil {
		return s, err
	}
	parts := strings.FieldsFunc(strings.ToLower(spec), func(r rune) bool { return r == ':' || r == ',' })
	index := slices.Index(Names(), strings.TrimSpace(parts[0]))
	switch {
	case index < 0:
		return s, fmt.Errorf("%s is no server; there is advice for %s", parts[0], strings.Join(Names(), ", "))
	case s.Server != nil && s.Server != servers[index]:
		return s, fmt.Errorf("the configuration is %s's, and not %s's", s.Server.Name, parts[0])
	}
	given := map[string]string{}
	for _, assignment := range parts[1:] {
		name, value, _ := strings.Cut(assignment, "=")
		given[strings.TrimSpace(name)] = strings.TrimSpace(value)
	}
	s.Server = servers[index]
	s = s.With(Change{parameters: given})
	_, err := policy.Parse(s.Policy())
	return s, err
}

// Policy returns the server's model with these settings.
func (s Settings) Policy() string {
	parts := []string{s.Server.Name}
	for _, name := range slices.Sorted(maps.Keys(s.parameters)) {
		parts = append(parts, name+"="+s.parameters[name])
	}
	return strings.Join(parts, ":")
}

// ModelError returns the most by which the model, so set, has missed a real server's hit ratio.
func (s Settings) ModelError() float64 { return s.Server.modelError(s) }

// value returns a parameter, or the model's default.
func (s Settings) value(name string) string {
	if value, set := s.parameters[name]; set {
		return value
	}
	for _, p := range slices.Concat(s.Server.description().Parameters, policy.CommonParameters()) {
		if p.Name == name {
			return p.Default
		}
	}
	panic(s.Server.Name + " has no parameter " + name)
}

// duration returns 0 for a parameter that is a word, such as none.
func (s Settings) duration(name string) time.Duration {
	duration, _ := units.Duration(s.value(name))
	return duration
}

// bytes returns the most for a limit of none.
func (s Settings) bytes(name string) int64 {
	bytes, err := units.Bytes(s.value(name))
	if err != nil {
		return math.MaxInt64
	}
	return bytes
}

func (s *Settings) setDuration(name string, d time.Duration) { s.parameters[name] = durationText(d) }
func (s *Settings) setBytes(name string, bytes int64)        { s.parameters[name] = SizeText(bytes) }

// passOver lists a setting that the model leaves out.
func (s *Settings) passOver(setting, why string) {
	const longest, most = 120, 50
	if letters := []rune(setting); len(letters) > longest {
		setting = string(letters[:longest]) + "…"
	}
	switch entry := setting + " (" + why + ")"; {
	case slices.Contains(s.NotUnderstood, entry):
	case len(s.NotUnderstood) < most:
		s.NotUnderstood = append(s.NotUnderstood, entry)
	case len(s.NotUnderstood) == most:
		s.NotUnderstood = append(s.NotUnderstood, "and more")
	}
}

// The usual reasons to pass over a setting.
const (
	notModelled = "not modelled"
	notFollowed = "the file was not read"
)

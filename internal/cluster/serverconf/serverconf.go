// Package serverconf reads the configuration of a real cache server, and says
// what else the server can be set to.
//
// Load runs on the client. It follows a file's includes, and returns the text
// of what concerns the cache. Read, which opens nothing, turns such a text into
// Settings: a policy and a size. These list their possible Changes, and write
// each as the server reads it. All that is known of one server is in its file.
package serverconf

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cachegrid/cachegrid/internal/engine/suggest"
	"github.com/cachegrid/cachegrid/pkg/policy"
)

// MaxBytes is the longest configuration, which fits a gRPC message.
const MaxBytes = 2 << 20

// Server is one kind of cache server.
type Server struct {
	// Name is that of its policy.
	Name string
	// SizeSetting says where its size is set.
	SizeSetting string
	// LogStatus and LogTTL say how to log the cache status and the TTLs.
	LogStatus, LogTTL string
	// Unmodelled is what most often sets the server apart from its model.
	Unmodelled string
	// Slices and DropsParams are true if it can cache by slices, and leave parameters out of its key.
	Slices, DropsParams bool

	recognises func(text string) bool
	// extract returns what read needs of a file and of its includes.
	extract func(*loader, file) (string, error)
	read    func(s *Settings, text string) error
	// modelError is the most by which the model has missed the real server's hit ratio (docs/servers.md).
	modelError func(Settings) float64
	changes    func(Settings) []Change
	// write returns the lines that give a setting the value that it has.
	write func(s Settings, setting string) []string
}

// servers are in the order of recognition. A command line is last, as the other files may hold a program's name.
var servers = []*Server{nginx, squid, redis, varnish, memcached}

// Names returns the servers' policies.
func Names() []string {
	var names []string
	for _, server := range servers {
		names = append(names, server.Name)
	}
	return names
}

// Version returns the server and the version that its model follows.
func (s *Server) Version() string { return s.description().Server }

func (s *Server) description() policy.Description {
	all := policy.All()
	return all[slices.IndexFunc(all, func(d policy.Description) bool { return d.Name == s.Name })]
}

func recognise(text string) (*Server, error) {
	if len(text) > MaxBytes {
		return nil, errTooLong
	}
	for _, server := range servers {
		if server.recognises(text) {
			return server, nil
		}
	}
	if vclStart.MatchString(text) {
		return nil, errors.New("VCL does not hold the cache's size; give the file with varnishd's command line, such as varnish.service")
	}
	return nil, errors.New("it is not an nginx.conf, a squid.conf, a redis.conf, or a file with varnishd's or memcached's command line")
}

var errTooLong = fmt.Errorf("the configuration is over the limit of %d MiB", MaxBytes>>20)

// ZoneError reports that the cache to advise on was not named, or is not there.
type ZoneError struct{ reason string }

func (e *ZoneError) Error() string { return e.reason }

// chooseZone returns the zone that was asked for, or the only likely one.
func chooseZone(asked string, all, likely []string) (string, error) {
	switch {
	case slices.Contains(all, asked):
		return asked, nil
	case asked != "":
		return "", &ZoneError{suggest.Unknown("zone", asked, all).Error()}
	case len(likely) == 1:
		return likely[0], nil
	case len(all) == 1:
		return all[0], nil
	}
	return "", &ZoneError{"the configuration has several caches; name the one whose log this is: " + strings.Join(all, ", ")}
}

// Read returns the settings in a configuration's text. Zone chooses among several caches.
func Read(text, zone string) (Settings, error) {
	text = plain(text)
	server, err := recognise(text)
	if err != nil {
		return Settings{}, err
	}
	s := Settings{Server: server, parameters: map[string]string{}, askedZone: zone}
	if err := server.read(&s, text); err != nil {
		return Settings{}, err
	}
	if s.Zone != zone && zone != "" {
		return Settings{}, &ZoneError{server.Name + " has one cache, and no zones"}
	}
	_, err = policy.Parse(s.Policy())
	return s, err
}

// plain undoes what an editor on Windows adds.
func plain(text string) string {
	return strings.ReplaceAll(strings.TrimPrefix(text, "\ufeff"), "\r\n", "\n")
}

package serverconf

import (
	"errors"
	"slices"
	"strings"
)

var redis = &Server{
	Name:        "redis",
	SizeSetting: "maxmemory",
	LogStatus:   "add a column cache_status to the client's log, with hit or miss for each GET",
	LogTTL:      "add a column ttl to the client's log",
	Unmodelled:  "The keys are longer than 16 bytes, or clients and other data take memory: set key-length and baseline in the policy.",
	recognises:  func(text string) bool { return hasDirective(redisLines(text), redisNumbers, redisOthers, redisSigns) },
	extract: func(l *loader, f file) (string, error) {
		return l.extractLines(f, redisLines, func(words []string) bool {
			return hasDirective([][]string{words}, redisNumbers, redisOthers, redisSigns)
		})
	},
	read: readRedis,
	modelError: func(s Settings) float64 {
		if strings.HasSuffix(s.value("policy"), "-lfu") {
			return 0.015
		}
		return 0.005
	},
	changes: redisChanges,
	write:   writeRedis,
}

var (
	// redisNumbers have the names of the model's parameters.
	redisNumbers = []string{"maxmemory-samples", "lfu-log-factor", "lfu-decay-time", "active-expire-effort", "hz"}
	redisOthers  = []string{
		"maxmemory", "maxmemory-policy", "maxmemory-clients", "maxmemory-eviction-tenacity", "lazyfree-lazy-eviction",
		"replicaof", "slaveof", "cluster-enabled", "activedefrag",
	}
	// redisSigns only tell that a file is Redis's.
	redisSigns = []string{"appendonly", "protected-mode", "dbfilename", "databases", "daemonize", "save"}
	redisUnits = map[string]int64{"": 1, "b": 1, "k": 1e3, "kb": kib, "m": 1e6, "mb": mib, "g": 1e9, "gb": gib}
)

func redisLines(text string) [][]string {
	var lines [][]string
	for line := range strings.Lines(text) {
		if words := shellWords(line); len(words) > 0 {
			words[0] = strings.ToLower(words[0])
			for i := range words {
				words[i] = quote(words[i])
			}
			lines = append(lines, words)
		}
	}
	return lines
}

func readRedis(s *Settings, text string) error {
	for _, words := range redisLines(text) {
		var err error
		switch name, value := words[0], strings.ToLower(words[len(words)-1]); {
		case name == "include":
			s.passOver(strings.Join(words, " "), notFollowed)
		case len(words) != 2 && (name == "maxmemory" || name == "maxmemory-policy" || slices.Contains(redisNumbers, name)):
			err = errors.New("it takes one value")
		case name == "maxmemory":
			s.Size, err = scaled(value, redisUnits)
		case name == "maxmemory-policy":
			s.parameters["policy"] = strings.NewReplacer(":", ";", ",", ";").Replace(value) // the policy refuses an unknown one
		case slices.Contains(redisNumbers, name):
			err = s.setNumber(name, value)
		case slices.Contains(redisOthers, name) && value != "no" && value != "0":
			s.passOver(strings.Join(words, " "), notModelled)
		}
		if err != nil {
			return inSetting(words, err)
		}
	}
	return nil
}

func redisChanges(s Settings) []Change {
	scope, rank, _ := strings.Cut(s.value("policy"), "-")
	var changes []Change
	if scope == "allkeys" {
		changes = s.try(Change{Setting: "policy"}, "allkeys-lru", "allkeys-lfu", "allkeys-random")
	} else {
		changes = s.try(Change{Setting: "policy", Serves: "Keys with no TTL may be evicted, so Redis must hold nothing that cannot be fetched again."}, "allkeys-lru", "allkeys-lfu")
	}
	if scope == "volatile" {
		changes = append(changes, s.try(Change{Setting: "policy"}, "volatile-lru", "volatile-lfu", "volatile-ttl", "volatile-random")...)
	}
	if rank == "lfu" {
		changes = slices.Concat(changes, s.try(Change{Setting: "lfu-decay-time"}, "1", "10", "60"), s.try(Change{Setting: "lfu-log-factor"}, "10", "3", "1", "100"))
	}
	return slices.Concat(changes,
		s.try(Change{Setting: "maxmemory-samples", Note: "Each eviction takes more processor time."}, "10", "20"),
		s.try(Change{Setting: "active-expire-effort", Note: "Expiry takes more processor time."}, "5", "10"),
		s.ttlChanges(inApplication))
}

func writeRedis(s Settings, setting string) []string {
	switch setting {
	case sizeSetting:
		return []string{"maxmemory " + inUnits(s.Size, "", "kb", "mb", "gb")}
	case "policy":
		return []string{"maxmemory-policy " + s.value(setting)}
	case "ttl", "default-ttl":
		return []string{"SET key value EX " + seconds(s.duration(setting))}
	}
	return []string{setting + " " + s.value(setting)}
}

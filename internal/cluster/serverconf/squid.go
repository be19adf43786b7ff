package serverconf

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

var squid = &Server{
	Name:        "squid",
	SizeSetting: "cache_mem or cache_dir",
	LogStatus:   "log in Squid's own format, or add %Ss to the logformat",
	LogTTL:      "set log_mime_hdrs on",
	Unmodelled:  "refresh_pattern estimates TTLs from Last-Modified, and a reply with neither that nor an expiry is not kept: set default-ttl in the policy.",
	recognises:  func(text string) bool { return hasDirective(squidLines(text), squidDirectives(), squidSigns) },
	extract: func(l *loader, f file) (string, error) {
		return l.extractLines(f, squidLines, func(words []string) bool {
			return hasDirective([][]string{words}, squidDirectives(), squidSigns, []string{"if", "endif", "cache", "workers"})
		})
	},
	read:       readSquid,
	modelError: func(Settings) float64 { return 0.01 },
	changes:    squidChanges,
	write:      writeSquid,
}

var (
	// squidParameters are the model's, by directive. Without a cache_dir some go by other names.
	squidParameters = map[string]string{
		"cache_mem": "cache-mem", "memory_replacement_policy": "memory-policy", "cache_replacement_policy": "policy",
		"minimum_object_size": "minimum-object-size", "maximum_object_size": "maximum-object-size",
		"maximum_object_size_in_memory": "maximum-object-size-in-memory", "cache_swap_low": "swap-low", "cache_swap_high": "swap-high",
	}
	squidUnmodelled = []string{
		"store_miss", "send_hit", "no_cache", "store_id_program", "range_offset_limit", "memory_cache_mode", "memory_cache_shared",
		"offline_mode", "negative_ttl", "reload_into_ims", "refresh_all_ims", "quick_abort_min", "quick_abort_max", "quick_abort_pct", "collapsed_forwarding",
	}
	// squidSigns only tell that a file is Squid's.
	squidSigns = []string{"http_port", "https_port", "http_access"}
	// squidStockPatterns come with every Squid, and leave a reply's own expiry alone.
	squidStockPatterns = []string{"^ftp: 1440 20% 10080", "^gopher: 1440 0% 1440", `-i (/cgi-bin/|\?) 0 0% 0`, ". 0 20% 4320"}
	squidUnits         = map[string]int64{"": 1, "byte": 1, "bytes": 1, "kb": kib, "mb": mib, "gb": gib}
)

func squidDirectives() []string {
	names := append([]string{"cache_dir", "refresh_pattern"}, squidUnmodelled...)
	for name := range squidParameters {
		names = append(names, name)
	}
	return names
}

func squidLines(text string) [][]string {
	var lines [][]string
	for line := range strings.Lines(strings.ReplaceAll(commentLine.ReplaceAllString(text, ""), "\\\n", " ")) {
		words := strings.Fields(line)
		if comment := slices.IndexFunc(words, func(w string) bool { return w[0] == '#' }); comment >= 0 {
			words = words[:comment]
		}
		if len(words) > 0 {
			lines = append(lines, words)
		}
	}
	return lines
}

// squidReader holds what depends on the order of the lines.
type squidReader struct {
	*Settings
	conditions int
	// hasCatchAll is true after a refresh_pattern that leaves no URL to later ones.
	hasCatchAll bool
	// largest is the cache_dir's own max-size.
	largest int64
}

func readSquid(s *Settings, text string) error {
	r := &squidReader{Settings: s}
	for _, words := range squidLines(text) {
		if err := r.readLine(words); err != nil {
			return inSetting(words, err)
		}
	}
	if s.written != nil {
		if s.parameters["store"] = "disk"; r.largest > 0 {
			s.setBytes("maximum-object-size", r.largest)
		}
		return nil
	}
	s.Size, s.parameters["policy"] = s.bytes("cache-mem"), s.value("memory-policy")
	for _, ofDisk := range []string{"cache-mem", "memory-policy", "maximum-object-size", "swap-low", "swap-high"} {
		delete(s.parameters, ofDisk)
	}
	return nil
}

func (r *squidReader) readLine(words []string) error {
	name, value, line := words[0], strings.Join(words[1:], " "), strings.Join(words, " ")
	parameter := squidParameters[name]
	switch {
	case name == "if":
		r.conditions++
	case name == "endif":
		r.conditions--
	case name == "include":
		r.passOver(line, notFollowed)
	case slices.Contains(squidUnmodelled, name) && value != "off", name == "cache" && value != "allow all", name == "workers" && value != "1":
		r.passOver(line, notModelled)
	case r.conditions > 0 && slices.Contains(squidDirectives(), name):
		r.passOver(line, "it is under an if")
	case name == "cache_dir":
		return r.readStore(words)
	case name == "refresh_pattern":
		r.readPattern(words)
	case parameter == "policy" && r.written != nil:
		r.passOver(line, "Squid applies it only to a cache_dir below it")
	case strings.HasSuffix(parameter, "policy"):
		choice, known := map[string]string{"lru": "lru", "heap lru": "lru", "heap gdsf": "gdsf", "heap lfuda": "lfuda"}[strings.ToLower(value)]
		if r.parameters[parameter] = choice; !known {
			return errors.New("the policies are lru, heap LRU, heap GDSF and heap LFUDA")
		}
	case strings.HasPrefix(parameter, "swap-"):
		return r.setNumber(parameter, strings.TrimSuffix(value, "%"))
	case parameter != "":
		return r.setScaled(parameter, value, squidUnits)
	}
	return nil
}

// readStore reads "cache_dir TYPE FOLDER MBYTES ...".
func (r *squidReader) readStore(words []string) error {
	if len(words) > 1 && words[1] == "null" {
		return nil
	} else if len(words) < 4 {
		return errors.New("it needs a type, a folder and a size")
	}
	line := strings.Join(words, " ")
	size, err := scaled(words[3], map[string]int64{"": mib})
	if r.Size += size; r.written != nil {
		r.passOver(line, "several cache_dirs are replayed as one of their total size")
		r.written["several"], r.largest = words, 0
		return err
	}
	if r.written = map[string][]string{"cache_dir": words}; words[1] == "rock" {
		r.passOver(line, "a rock store is replayed as ufs")
	}
	for _, option := range words[4:] {
		if limit, found := strings.CutPrefix(option, "max-size="); found && err == nil {
			r.largest, err = scaled(limit, squidUnits)
		} else if strings.HasPrefix(option, "min-size=") || option == "no-store" || option == "read-only" {
			r.passOver("cache_dir … "+option, notModelled)
		}
	}
	return err
}

// readPattern takes "refresh_pattern . N P% N" for a TTL of N minutes. Any other depends on URLs or on Last-Modified.
func (r *squidReader) readPattern(words []string) {
	if r.hasCatchAll {
		return
	}
	r.hasCatchAll = len(words) >= 5 && (words[1] == "." || words[1] == ".*")
	if r.hasCatchAll && len(words) == 5 && words[2] == words[4] {
		if minutes, err := strconv.ParseInt(words[2], 10, 24); err == nil && minutes > 0 {
			r.setDuration("default-ttl", time.Duration(minutes)*time.Minute)
			return
		}
	}
	if !slices.Contains(squidStockPatterns, strings.Join(words[1:], " ")) {
		r.passOver(strings.Join(words, " "), notModelled)
	}
}

func squidChanges(s Settings) []Change {
	policies, largest, limits := Change{Setting: "policy"}, "maximum-object-size-in-memory", []int64{16 * kib, 64 * kib, 256 * kib, mib, 4 * mib, 32 * mib, 256 * mib, 4 * gib}
	var changes []Change
	if s.value("store") == "disk" {
		policies.Note, largest = "It must stand above cache_dir.", "maximum-object-size"
		if low, _ := strconv.Atoi(s.value("swap-low")); low < 95 {
			changes = []Change{{Setting: "swap-low", parameters: map[string]string{"swap-low": "96", "swap-high": "98"}}}
		}
	}
	now := s.bytes(largest)
	limits = slices.DeleteFunc(limits, func(limit int64) bool { return limit == now || limit > s.Size })
	factor := func(limit int64) float64 { return max(float64(limit)/float64(now), float64(now)/float64(limit)) }
	slices.SortStableFunc(limits, func(a, b int64) int { return cmp.Compare(factor(a), factor(b)) })
	for _, limit := range limits {
		changes = append(changes, s.try(Change{Setting: largest}, SizeText(limit))...)
	}
	return slices.Concat(s.try(policies, "lru", "lfuda", "gdsf"), changes, s.ttlChanges(atOrigin))
}

func writeSquid(s Settings, setting string) []string {
	amount := func(bytes int64) string { return inUnits(bytes, " bytes", " KB", " MB", " GB") }
	onDisk, store := s.value("store") == "disk", slices.Clone(s.written["cache_dir"])
	if store == nil {
		store = []string{"cache_dir", "ufs", "/var/spool/squid", "", "16", "256"}
	}
	if s.written["several"] == nil {
		store[3] = fmt.Sprint(max(s.Size/mib, 1))
	}
	ownLimit := slices.IndexFunc(store, func(w string) bool { return strings.HasPrefix(w, "max-size=") })
	switch {
	case setting == sizeSetting && s.written["several"] != nil:
		return []string{fmt.Sprintf("# cache_dir sizes that add up to %d", s.Size/mib)}
	case setting == sizeSetting && onDisk:
		return []string{strings.Join(store, " ")}
	case setting == sizeSetting:
		return []string{"cache_mem " + amount(s.Size)}
	case setting == "policy":
		directive := "memory_replacement_policy "
		if onDisk {
			directive = "cache_replacement_policy "
		}
		return []string{directive + map[string]string{"lru": "lru", "gdsf": "heap GDSF", "lfuda": "heap LFUDA"}[s.value(setting)]}
	case setting == "swap-low":
		return []string{"cache_swap_low " + s.value("swap-low"), "cache_swap_high " + s.value("swap-high")}
	case setting == "default-ttl":
		return []string{fmt.Sprintf("refresh_pattern . %[1]d 100%% %[1]d", s.duration(setting)/time.Minute)}
	case setting == "ttl":
		return originTTL(s)
	case setting == "maximum-object-size" && ownLimit >= 0 && s.written["several"] == nil:
		store[ownLimit] = fmt.Sprint("max-size=", s.bytes(setting))
		return []string{strings.Join(store, " ")}
	}
	return []string{strings.ReplaceAll(setting, "-", "_") + " " + amount(s.bytes(setting))}
}

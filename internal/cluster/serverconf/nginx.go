package serverconf

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

var nginx = &Server{
	Name:        "nginx",
	SizeSetting: "max_size",
	LogStatus:   "add $upstream_cache_status to the log_format",
	LogTTL:      "add $upstream_http_cache_control and $upstream_http_set_cookie to the log_format",
	Unmodelled:  "The log has requests of other hosts or zones, or replies with Vary or with no TTL, which nginx splits or does not keep.",
	Slices:      true,
	DropsParams: true,
	recognises:  regexp.MustCompile(`(?m)^[^#\n]*(\b(proxy|fastcgi|uwsgi|scgi)_cache_path\s)|^\s*(http|events|server|location\s[^{\n]*)\s*\{`).MatchString,
	extract: func(l *loader, f file) (string, error) {
		directives, err := parseBlocks(f)
		if err != nil {
			return "", err
		}
		text, err := l.extractBlocks(directives, keepOfNginx)
		return "events {}\n" + text, err // by which even an empty text is nginx's
	},
	read:       readNginx,
	modelError: func(Settings) float64 { return 0.02 },
	changes:    nginxChanges,
	write:      writeNginx,
}

var (
	// nginxDirective splits a name into its module and the rest. The four modules cache alike.
	nginxDirective = regexp.MustCompile(`^(proxy|fastcgi|uwsgi|scgi)_(cache\w*|no_cache|ignore_headers|buffering|pass)$`)
	// nginxHarmless are the includes of a stock nginx that set nothing of the cache.
	nginxHarmless = regexp.MustCompile(`mime\.types$|modules(-enabled)?/|_params$|fastcgi\.conf$`)
	nginxTimePart = regexp.MustCompile(`(\d{1,9})(ms|[yMwdhms]?) *`)
	nginxQuery    = regexp.MustCompile(`\$\{?(request_uri|args|query_string)\b\}?`)
	// nginxPlainKey matches the variables of a key that are the same for all requests for one URL.
	nginxPlainKey = regexp.MustCompile(`\$\{?(scheme|(proxy_|http_)?host|server_name|(proxy|server)_port|request_method|(request_|document_)?uri|is_args|args|query_string|slice_range)\b`)
	nginxUnits    = map[string]int64{"": 1, "k": kib, "m": mib, "g": gib}
)

func keepOfNginx(d directive) (directive, bool) {
	match := nginxDirective.FindStringSubmatch(d.words[0])
	if match != nil && match[2] == "pass" || d.words[0] == "if" { // an address or a condition may hold a password
		d.words = []string{d.words[0], "…"}
	}
	return d, match != nil || d.words[0] == "slice" || d.words[0] == "access_log"
}

func nginxTime(text string) (total time.Duration, err error) {
	const longest = 100 * 365 * day
	lengths := map[string]time.Duration{"y": 365 * day, "M": 30 * day, "w": 7 * day, "d": day, "h": time.Hour, "m": time.Minute, "s": time.Second, "": time.Second, "ms": time.Millisecond}
	if text == "" || nginxTimePart.ReplaceAllString(text, "") != "" {
		return 0, fmt.Errorf("%q is not a time such as 10m", text)
	}
	for _, part := range nginxTimePart.FindAllStringSubmatch(text, -1) {
		count, _ := strconv.ParseInt(part[1], 10, 64) // the pattern admits only digits
		length := int64(lengths[part[2]])
		total = min(total+time.Duration(min(count, int64(longest)/length)*length), longest)
	}
	return total, nil
}

// nginxZone is a cache_path, and the locations that cache in it.
type nginxZone struct {
	path   directive
	module string
	users  []*scope
}

func (z nginxZone) option(name string) string {
	for _, w := range z.path.words[1:] {
		if value, found := strings.CutPrefix(w, name+"="); found {
			return value
		}
	}
	return ""
}

func (z nginxZone) name() string {
	name, _, _ := strings.Cut(z.option("keys_zone"), ":")
	return name
}

// nginxZones returns the zones, and lists the includes that may hold more.
func nginxZones(s *Settings, scopes []*scope) (zones []nginxZone) {
	for _, block := range scopes {
		for _, d := range block.own["include"] {
			if !nginxHarmless.MatchString(d.words[len(d.words)-1]) {
				s.passOver(d.String(), notFollowed)
			}
		}
	}
	for _, module := range []string{"proxy", "fastcgi", "uwsgi", "scgi"} {
		users := map[string][]*scope{}
		// A snippet may have no pass, and then its innermost blocks are taken.
		passes := slices.ContainsFunc(scopes, func(block *scope) bool { return block.own[module+"_pass"] != nil })
		for _, block := range scopes {
			if zone := block.arguments(module + "_cache"); strings.Contains(zone, "$") {
				s.passOver(module+"_cache "+zone+";", "the zone is chosen by a variable")
			} else if block.own[module+"_pass"] != nil || !passes && !block.nests {
				users[zone] = append(users[zone], block)
			}
		}
		for _, block := range scopes {
			for _, d := range block.own[module+"_cache_path"] {
				zone := nginxZone{path: d, module: module}
				zone.users = users[zone.name()]
				zones = append(zones, zone)
			}
		}
	}
	return zones
}

func readNginx(s *Settings, text string) error {
	directives, err := parseBlocks(file{text: text})
	if err != nil {
		return err
	}
	zones := nginxZones(s, scopesOf(directive{isBlock: true, block: directives}, nil))
	if len(zones) == 0 {
		return errors.New(strings.Join(append([]string{"it has no proxy_cache_path, so this nginx caches nothing"}, s.NotUnderstood...), "; but see "))
	}
	var names, logged []string
	for _, zone := range zones {
		if zone.name() == "" {
			return inSetting(zone.path.words, errors.New("it needs a keys_zone"))
		}
		if names = append(names, zone.name()); slices.ContainsFunc(zone.users, func(user *scope) bool { return user.arguments("access_log") != "off" }) {
			logged = append(logged, zone.name())
		}
	}
	if s.Zone, err = chooseZone(s.askedZone, names, logged); err != nil {
		return err
	}
	for _, other := range zones {
		// One manager serves all zones, and wakes when a file of any goes inactive. In so short-lived a zone, one does every second.
		if inactive, _ := nginxTime(other.option("inactive")); other.name() != s.Zone && other.users != nil && inactive > 0 && inactive < s.duration("wake") {
			s.setDuration("wake", time.Second)
		}
	}
	zone := zones[slices.Index(names, s.Zone)]
	s.written = map[string][]string{"path": zone.path.words}
	if err := readNginxPath(s, zone); err != nil {
		return inSetting(zone.path.words, err)
	}
	return readNginxUsers(s, zone)
}

func readNginxPath(s *Settings, zone nginxZone) (err error) {
	for _, w := range zone.path.words[2:] {
		switch name, value, _ := strings.Cut(w, "="); name {
		case "max_size":
			s.Size, err = scaled(value, nginxUnits)
		case "keys_zone":
			err = s.setScaled("keys-zone", strings.TrimPrefix(value, zone.name()+":"), nginxUnits)
		case "manager_files":
			err = s.setNumber("manager-files", value)
		case "inactive", "manager_sleep":
			var length time.Duration
			length, err = nginxTime(value)
			s.setDuration(strings.ReplaceAll(name, "_", "-"), length)
		case "levels", "use_temp_path", "loader_files", "loader_sleep", "loader_threshold":
		default:
			s.passOver(w, notModelled)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// readNginxUsers takes the settings of "location /", or else of the first location, and lists those that differ elsewhere.
func readNginxUsers(s *Settings, zone nginxZone) error {
	if len(zone.users) == 0 {
		s.passOver(zone.path.words[0]+" … keys_zone="+s.Zone, "no location was found that caches in it")
		return nil
	}
	first := zone.users[max(slices.IndexFunc(zone.users, func(user *scope) bool { return user.name == "location /" }), 0)]
	for _, user := range zone.users {
		for _, name := range []string{"cache_bypass", "no_cache", "cache_purge", "cache_max_range_offset", "cache_methods"} {
			for _, d := range user.all(zone.module + "_" + name) {
				if name != "cache_methods" || slices.Contains(d.words, "POST") {
					s.passOver(d.String(), notModelled)
				}
			}
		}
		if user.arguments(zone.module+"_buffering") == "off" {
			s.passOver(zone.module+"_buffering off;", "nginx then caches nothing")
		}
		for _, name := range []string{"cache_min_uses", "cache_valid", "cache_key", "cache_revalidate", "cache_use_stale", "ignore_headers"} {
			name = zone.module + "_" + name
			if here := fmt.Sprint(user.all(name)); here != fmt.Sprint(first.all(name)) {
				s.passOver(cmp.Or(strings.Trim(here, "[]"), "no "+name)+" in "+user.name, "the replay has that of "+first.name+" throughout")
			}
		}
		// Any location's slice is taken, since it changes nothing for the small objects of the others.
		if size := user.arguments("slice"); size != "" && s.Slice == 0 {
			var err error
			if s.Slice, err = scaled(size, nginxUnits); err != nil {
				return inSetting([]string{"slice"}, err)
			}
		}
	}
	return readNginxLocation(s, first, zone.module+"_")
}

func readNginxLocation(s *Settings, location *scope, prefix string) error {
	if uses := location.arguments(prefix + "cache_min_uses"); uses != "" {
		if err := s.setNumber("min-uses", uses); err != nil {
			return inSetting([]string{prefix + "cache_min_uses"}, err)
		}
	}
	for directive, parameter := range map[string]string{"cache_revalidate": "revalidate", "cache_lock": "coalesce"} {
		if location.arguments(prefix+directive) == "on" {
			s.parameters[parameter] = "on"
		}
	}
	s.written["stale"] = slices.DeleteFunc(strings.Fields(location.arguments(prefix+"cache_use_stale")), func(w string) bool { return w == "off" })
	if slices.Contains(s.written["stale"], "updating") && location.arguments(prefix+"cache_background_update") == "on" {
		s.parameters["grace"] = s.value("inactive")
	}
	if key := location.arguments(prefix + "cache_key"); key != "" {
		s.written["key"] = []string{key}
		if strings.Contains(nginxPlainKey.ReplaceAllString(key, ""), "$") {
			s.passOver(prefix+"cache_key "+key+";", "the key is taken to be the logged URL")
		} else {
			s.DropQuery = !nginxQuery.MatchString(key)
		}
	}
	return readNginxTTL(s, location, prefix)
}

func readNginxTTL(s *Settings, location *scope, prefix string) error {
	var ttl time.Duration
	for _, d := range location.all(prefix + "cache_valid") { // the first for a status counts
		statuses := d.words[1:max(len(d.words)-1, 1)]
		if len(statuses) > 0 && !slices.Contains(statuses, "200") && !slices.Contains(statuses, "any") {
			continue
		}
		var err error
		if ttl, err = nginxTime(d.words[len(d.words)-1]); err != nil {
			return inSetting(d.words, err)
		} else if ttl == 0 {
			s.passOver(d.String(), notModelled)
		} else {
			s.setDuration("default-ttl", ttl)
		}
		s.written["valid"] = statuses
		break
	}
	ignored := strings.ToLower(fmt.Sprint(location.all(prefix + "ignore_headers")))
	control, cookies := strings.Contains(ignored, "cache-control"), strings.Contains(ignored, "set-cookie")
	if s.IgnoreTTL = control && ttl > 0; control != cookies || control && ttl == 0 {
		s.passOver(location.all(prefix + "ignore_headers")[0].String(), "the replay heeds both Cache-Control and Set-Cookie, or neither")
	}
	return nil
}

func nginxChanges(s Settings) []Change {
	inactive := s.try(Change{Setting: "inactive"}, longer(s.duration("inactive"))...)
	var changes []Change
	if s.duration("grace") == 0 {
		changes = s.try(Change{Setting: "grace", Serves: servesStale}, s.value("inactive"))
	} else if s.duration("grace") == s.duration("inactive") {
		for i, change := range inactive {
			change.parameters["grace"], inactive[i].Serves = change.parameters["inactive"], "Expired content is served for as long as it is kept, so it may be older."
		}
	}
	if keys := s.bytes("keys-zone"); keys < gib {
		changes = append(changes, s.try(Change{Setting: "keys-zone", Note: "The zone is in memory."}, SizeText(4*keys), SizeText(16*keys))...)
	}
	return slices.Concat(inactive, changes,
		s.try(Change{Setting: "min-uses"}, "1", "2", "3", "4"),
		s.try(Change{Setting: "revalidate", Note: needs304}, "on"),
		s.ttlChanges(atOrigin))
}

func writeNginx(s Settings, setting string) []string {
	path := s.written["path"]
	if path == nil {
		path = []string{"proxy_cache_path", "PATH", "keys_zone=ZONE:SIZE"}
	}
	prefix := strings.TrimSuffix(path[0], "cache_path")
	line := func(name string, words ...string) string {
		return directive{words: append([]string{prefix + name}, words...)}.String()
	}
	key := cmp.Or(strings.Join(s.written["key"], ""), "$scheme$proxy_host$request_uri")
	valid := append(slices.Clone(s.written["valid"]), s.value("default-ttl"))
	switch setting {
	case "min-uses", "revalidate":
		return []string{line("cache_"+strings.ReplaceAll(setting, "-", "_"), s.value(setting))}
	case "grace":
		stale := slices.DeleteFunc(slices.Clone(s.written["stale"]), func(w string) bool { return w == "updating" })
		return []string{line("cache_use_stale", append(stale, "updating")...), line("cache_background_update", "on")}
	case "default-ttl":
		return []string{line("cache_valid", valid...)}
	case "ttl":
		return originTTL(s)
	case sliceSetting:
		lines := []string{"slice " + nginxSize(s.Slice) + ";", line("cache_key", strings.ReplaceAll(key, "$slice_range", "")+"$slice_range"), "proxy_set_header Range $slice_range;"}
		if prefix != "proxy_" {
			lines[2] = line("param", "HTTP_RANGE", "$slice_range")
		}
		if s.duration("default-ttl") > 0 && !slices.Contains(valid, "206") && !slices.Contains(valid, "any") {
			lines = append(lines, line("cache_valid", "206", s.value("default-ttl")))
		}
		return lines
	case paramsSetting:
		maps, query := nginxMapsWithout(s.DropParams)
		return append(maps, line("cache_key", nginxQuery.ReplaceAllStringFunc(key, func(variable string) string {
			if strings.Contains(variable, "request_uri") {
				return "$uri?" + query
			}
			return query
		})))
	}
	return []string{nginxPathLine(s, path)}
}

func nginxSize(bytes int64) string { return inUnits(bytes, "", "k", "m") }

// nginxPathLine writes the cache_path with the values of s, and the rest as it was.
func nginxPathLine(s Settings, path []string) string {
	words := slices.Clone(path)
	set := func(name, value string) {
		if i := slices.IndexFunc(words, func(w string) bool { return strings.HasPrefix(w, name+"=") }); i >= 0 {
			words[i] = name + "=" + value
		} else {
			words = append(words, name+"="+value)
		}
	}
	if s.value("keys-zone") != "none" {
		set("keys_zone", cmp.Or(s.Zone, "ZONE")+":"+nginxSize(s.bytes("keys-zone")))
	}
	if set("max_size", inUnits(s.Size, "", "k", "m", "g")); s.parameters["inactive"] != "" {
		set("inactive", durationText(s.duration("inactive")))
	}
	return directive{words: words}.String()
}

// nginxMapsWithout returns a chain of maps, of which each takes one parameter out of the query, and the last one's variable.
func nginxMapsWithout(params []string) (maps []string, query string) {
	query = "$args"
	for i, name := range paramPatterns(params) {
		from := query
		query = fmt.Sprint("$args_", i+1)
		maps = append(maps, fmt.Sprintf(`map %[1]s %[2]s { ~^%[3]s=[^&]*&?(.*)$ $1; ~^(.*)&%[3]s=[^&]*(.*)$ $1$2; default %[1]s; }`, from, query, name))
	}
	return maps, query
}

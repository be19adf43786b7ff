package serverconf

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

var varnish = &Server{
	Name:        "varnish",
	SizeSetting: "size in -s",
	LogStatus:   "add %{Varnish:handling}x to varnishncsa's format",
	LogTTL:      "add %{Cache-Control}o to varnishncsa's format",
	Unmodelled:  "The built-in VCL passes every request with a cookie or an authorization, and Vary and bans split or remove objects.",
	DropsParams: true,
	recognises: func(text string) bool {
		_, found, _ := varnishArguments(nil, text)
		return found
	},
	extract:    extractVarnish,
	read:       readVarnish,
	modelError: func(Settings) float64 { return 0.003 },
	changes:    varnishChanges,
	write:      writeVarnish,
}

const varnishTakeValues = "abEfhiIjlMnPprSsTtW"

var (
	// varnishTimes are the model's parameters, by varnishd's.
	varnishTimes = map[string]string{
		"default_ttl": "default-ttl", "default_grace": "grace", "default_keep": "keep", "shortlived": "shortlived", "lru_interval": "lru-interval",
	}
	varnishUnits = map[string]int64{"": 1, "b": 1, "k": kib, "kb": kib, "m": mib, "mb": mib, "g": gib, "gb": gib, "t": 1 << 40, "tb": 1 << 40, "p": 1 << 50, "pb": 1 << 50}

	vclStart = regexp.MustCompile(`(?m)^\s*vcl\s+4\.\d\s*;`)
	// vclToken is a string, a comment, a run of other letters, or one letter.
	vclToken = regexp.MustCompile(`(?s)\{".*?(?:"\}|$)|""".*?"""|"[^"\n]*"|/\*.*?(?:\*/|$)|(?:#|//)[^\n]*|[^{};"#/]+|.`)
	// vclBearing matches the statements that bear on what is cached.
	vclBearing = regexp.MustCompile(`^(set (beresp\.(ttl|grace|keep|uncacheable|storage)|req\.(url|ttl|grace|hash_always_miss))\b|(un)?set beresp\.http\.(?i:set-cookie|vary)|` +
		`return ?\( ?(pass|pipe|purge)|hash_data|(std\.)?ban ?\(|include )`)
	vclLifetime = regexp.MustCompile(`^set beresp\.(ttl|grace|keep) ?= ?([\d.]+ ?[a-z]+)$`)
)

// varnishArguments finds the options in a command, or in the DAEMON_OPTS of /etc/default/varnish.
func varnishArguments(l *loader, text string) (args []string, found bool, err error) {
	script, err := l.readScript(text)
	if args, found = script.arguments("varnishd"); !found {
		args = shellWords(script.variables["DAEMON_OPTS"])
		found = slices.Contains(args, "-a")
	}
	return args, found, err
}

// vclStatement is one that bears on the cache, with the subroutine that it is in.
type vclStatement struct {
	sub, text   string
	conditional bool
}

// scanVCL returns no statements, and false, for a text that holds no VCL.
func scanVCL(text string) (statements []vclStatement, found bool) {
	start := vclStart.FindStringIndex(text)
	if start == nil {
		return nil, false
	}
	var pending strings.Builder
	sub, depth := "", 0
	for _, token := range vclToken.FindAllString(text[start[1]:], -1) {
		if token != "{" && token != "}" && token != ";" {
			if token[0] != '#' && !strings.HasPrefix(token, "//") && !strings.HasPrefix(token, "/*") {
				pending.WriteString(token)
			}
			continue
		}
		statement := strings.Join(strings.Fields(pending.String()), " ")
		switch pending.Reset(); {
		case token == "{":
			if depth++; depth == 1 {
				sub = strings.TrimPrefix(statement, "sub ")
			}
		case token == "}":
			depth--
		case vclBearing.MatchString(statement):
			statements = append(statements, vclStatement{sub, statement, depth != 1})
		}
	}
	return statements, true
}

func extractVarnish(l *loader, f file) (string, error) {
	args, _, err := varnishArguments(l, f.text)
	statements, found := scanVCL(f.text)
	for _, o := range getopt(args, varnishTakeValues, nil) {
		if o.name == "-f" && !found && err == nil {
			found, err = l.include(o.value, func(vcl file) error {
				statements, _ = scanVCL(vcl.text)
				return nil
			})
		}
	}
	lines := []string{commandText("varnishd", args)}
	if found {
		lines = append(lines, "vcl 4.1;")
	}
	for _, statement := range statements {
		body := statement.text + ";"
		if statement.conditional {
			body = "if (…) { " + body + " }"
		}
		lines = append(lines, "sub "+statement.sub+" { "+body+" }")
	}
	return strings.Join(lines, "\n"), err
}

func readVarnish(s *Settings, text string) error {
	args, _, err := varnishArguments(nil, text)
	statements, hasVCL := scanVCL(text)
	var stores []string
	for _, o := range getopt(args, varnishTakeValues, nil) {
		name, value, _ := strings.Cut(o.value, "=")
		switch s.passOverVariable(o); {
		case o.name == "-s" && name == "Transient":
			if _, size, limited := strings.Cut(value, ","); limited {
				err = s.setScaled("transient", size, varnishUnits)
			}
		case o.name == "-s":
			stores = append(stores, o.value)
		case o.name == "-t":
			err = setVarnishTime(s, "default-ttl", o.value)
		case o.name == "-p" && varnishTimes[name] != "":
			err = setVarnishTime(s, varnishTimes[name], value)
		case o.name == "-p" && name == "nuke_limit":
			err = s.setNumber("nuke-limit", value)
		case o.name == "-f" && o.value != "" && !hasVCL:
			s.passOver(o.String(), notFollowed)
		}
		if err != nil {
			return inSetting([]string{o.String()}, err)
		}
	}
	s.written = map[string][]string{}
	for _, statement := range statements {
		lifetime := vclLifetime.FindStringSubmatch(statement.text)
		if lifetime == nil || statement.conditional || statement.sub != "vcl_backend_response" {
			s.passOver(statement.text+";", "VCL, of which only a plain TTL, grace and keep are modelled")
		} else if err := setVarnishTime(s, lifetime[1], lifetime[2]); err != nil {
			return inSetting([]string{statement.text}, err)
		} else {
			s.written[lifetime[1]] = lifetime
		}
	}
	return readVarnishStore(s, stores)
}

func setVarnishTime(s *Settings, parameter, text string) error {
	const second = int64(time.Second)
	nanoseconds, err := scaled(text, map[string]int64{
		"": second, "ms": second / 1000, "s": second, "m": 60 * second, "h": 3600 * second, "d": int64(day), "w": 7 * int64(day), "y": 365 * int64(day),
	})
	if strings.HasSuffix(parameter, "ttl") { // the model takes no TTL of 0, and next to nothing hits in this one
		nanoseconds = max(nanoseconds, int64(time.Millisecond))
	}
	s.setDuration(parameter, time.Duration(nanoseconds))
	return err
}

// readVarnishStore reads the chosen one of "[NAME=]malloc[,SIZE]" and "[NAME=]file,PATH[,SIZE]".
func readVarnishStore(s *Settings, stores []string) (err error) {
	if len(stores) == 0 {
		stores = []string{"default,100m"}
	}
	var names []string
	for i, store := range stores {
		name, _, named := strings.Cut(store, "=")
		if !named {
			name = fmt.Sprint("s", i)
		}
		names = append(names, name)
	}
	if s.Zone, err = chooseZone(s.askedZone, names, nil); err != nil {
		return err
	}
	store := stores[slices.Index(names, s.Zone)]
	if len(stores) > 1 {
		s.passOver("-s "+store, "it is replayed as if it took every request, and there are other stores")
	}
	fields, sizeAt := strings.Split(store, ","), 1
	if kind := strings.TrimPrefix(fields[0], s.Zone+"="); !slices.Contains([]string{"malloc", "default", "umem"}, kind) {
		s.passOver("-s "+store, "it is replayed as malloc")
		sizeAt = 2
	}
	s.written["before size"], s.written["after size"] = fields[:min(sizeAt, len(fields))], fields[min(sizeAt+1, len(fields)):]
	if len(stores) == 1 {
		s.Zone = s.askedZone
	}
	if sizeAt < len(fields) && fields[sizeAt] != "" {
		s.Size, err = scaled(fields[sizeAt], varnishUnits)
	}
	return inSetting([]string{"-s", store}, err)
}

func varnishChanges(s Settings) []Change {
	var changes []Change
	if s.duration("lru-interval") > 0 {
		changes = s.try(Change{Setting: "lru-interval", Note: "Every hit takes the LRU list's lock."}, "0s")
	}
	return slices.Concat(changes,
		s.try(Change{Setting: "nuke-limit"}, "500", "5000"),
		s.try(Change{Setting: "keep", Note: needs304}, longer(s.duration("keep"))...),
		s.try(Change{Setting: "grace", Serves: servesStale}, longer(s.duration("grace"))...),
		s.ttlChanges(""))
}

func writeVarnish(s Settings, setting string) []string {
	switch {
	case setting == sizeSetting:
		size := inUnits(s.Size, "", "k", "m", "g")
		return []string{"-s " + strings.Join(append([]string{cmp.Or(strings.Join(s.written["before size"], ","), "malloc"), size}, s.written["after size"]...), ",")}
	case setting == paramsSetting:
		return []string{
			`sub vcl_recv { set req.url = regsuball(req.url, "(?<=[?&])(` + strings.Join(paramPatterns(s.DropParams), "|") + `)(=[^&]*)?(&|$)", ""); }`,
			`sub vcl_recv { set req.url = regsub(req.url, "[?&]$", ""); }`,
		}
	case setting == "ttl" || s.written[setting] != nil: // what VCL sets overrides the parameter
		return []string{fmt.Sprintf("sub vcl_backend_response { set beresp.%s = %s; }", setting, durationText(s.duration(setting)))}
	}
	for name, parameter := range varnishTimes {
		if parameter == setting {
			return []string{"-p " + name + "=" + seconds(s.duration(setting))}
		}
	}
	return []string{"-p nuke_limit=" + s.value(setting)}
}

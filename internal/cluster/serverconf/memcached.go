package serverconf

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var memcached = &Server{
	Name:        "memcached",
	SizeSetting: "-m",
	LogStatus:   "add a column cache_status to the client's log, with hit or miss for each get",
	LogTTL:      "add a column ttl to the client's log",
	Unmodelled:  "Pages went to the slab classes before the log began, or the keys are longer than 16 bytes: set key-length in the policy.",
	recognises: func(text string) bool {
		_, found, _ := memcachedArguments(nil, text)
		return found
	},
	extract: func(l *loader, f file) (string, error) {
		args, _, err := memcachedArguments(l, f.text)
		return commandText("memcached", args), err
	},
	read:       readMemcached,
	modelError: func(Settings) float64 { return 0.005 },
	changes:    memcachedChanges,
	write:      writeMemcached,
}

const (
	memcachedTakeValues  = "apsUmclubPfntDRBIoeYN"
	memcachedDefaultSize = 64 * mib
	// memcachedWrapper is how Debian's unit runs /etc/memcached.conf.
	memcachedWrapper = "systemd-memcached-wrapper"
)

var (
	memcachedLong = map[string]string{
		"--memory-limit": "m", "--slab-growth-factor": "f", "--slab-min-size": "n", "--max-item-size": "I", "--extended": "o",
		"--disable-evictions": "M", "--enable-largepages": "L", "--disable-cas": "C",
	}
	// memcachedSwitches are the words of -o that set a parameter, and memcachedNumbers those that name one.
	memcachedSwitches = map[string][2]string{
		"lru_maintainer": {"lru", "segmented"}, "no_lru_maintainer": {"lru", "flat"}, "lru_crawler": {"lru-crawler", "on"}, "no_lru_crawler": {"lru-crawler", "off"},
		"slab_automove": {"slab-automove", "on"}, "slab_automove=1": {"slab-automove", "on"}, "slab_automove=0": {"slab-automove", "off"},
		"no_slab_automove": {"slab-automove", "off"}, "no_slab_reassign": {"slab-automove", "off"},
	}
	memcachedNumbers    = []string{"hot_lru_pct", "warm_lru_pct", "hot_max_factor", "warm_max_factor"}
	memcachedUnmodelled = regexp.MustCompile(`^(ext_|slab_(automove|sizes|chunk)|temporary_ttl|no_modern|lru_crawler_)`)
	// memcachedOptionLine is a line of Debian's memcached.conf.
	memcachedOptionLine = regexp.MustCompile(`(?m)^\s*(-[mpu]\s*\w+|--memory-limit.*)\s*$`)
	leadingDigits       = regexp.MustCompile(`^\d+`)
)

// memcachedArguments finds the options in a command, in Debian's file of options, or in Red Hat's of variables.
func memcachedArguments(l *loader, text string) (args []string, found bool, err error) {
	script, err := l.readScript(text)
	if args, found = script.arguments("memcached"); found || err != nil {
		return args, found, err
	}
	for _, words := range script.commands {
		if len(words) == 2 && strings.HasSuffix(words[0], memcachedWrapper) {
			followed, err := l.include(words[1], func(f file) (err error) {
				args, _, err = memcachedArguments(l, f.text)
				return err
			})
			if !followed {
				args = []string{memcachedWrapper, words[1]}
			}
			return args, true, err
		} else if len(words) > 0 && strings.HasPrefix(words[0], "-") {
			args = append(args, words...)
		}
	}
	if size := script.variables["CACHESIZE"]; size != "" {
		return append([]string{"-m", size}, shellWords(script.variables["OPTIONS"])...), true, nil
	}
	return args, len(args) > 0 && memcachedOptionLine.MatchString(text), nil
}

func readMemcached(s *Settings, text string) error {
	args, _, err := memcachedArguments(nil, text)
	if len(args) == 2 && args[0] == memcachedWrapper {
		return fmt.Errorf("the unit takes memcached's options from %s, which was not read; give that file", args[1])
	}
	s.Size = memcachedDefaultSize
	for _, o := range getopt(args, memcachedTakeValues, memcachedLong) {
		switch s.passOverVariable(o); o.name {
		case "-m":
			digits := cmp.Or(leadingDigits.FindString(o.value), o.value)
			if s.Size, err = scaled(digits, map[string]int64{"": mib}); digits != o.value {
				s.passOver(o.String(), "memcached reads no unit, so this is "+digits+" MiB")
			}
		case "-f":
			err = s.setNumber("growth-factor", o.value)
		case "-n":
			err = s.setNumber("slab-min-size", o.value)
		case "-I":
			err = s.setScaled("max-item-size", o.value, map[string]int64{"": 1, "k": kib, "m": mib})
		case "-o":
			err = readMemcachedExtended(s, o.value)
		case "-M", "-L", "-C":
			s.passOver(o.name, notModelled)
		}
		if err != nil {
			return inSetting([]string{o.String()}, err)
		}
	}
	return err
}

func readMemcachedExtended(s *Settings, list string) error {
	for option := range strings.SplitSeq(list, ",") {
		name, value, _ := strings.Cut(option, "=")
		if set, isSwitch := memcachedSwitches[option]; isSwitch {
			s.parameters[set[0]] = set[1]
		} else if slices.Contains(memcachedNumbers, name) {
			if err := s.setNumber(strings.ReplaceAll(name, "_", "-"), value); err != nil {
				return err
			}
		} else if memcachedUnmodelled.MatchString(option) {
			s.passOver("-o "+option, notModelled)
		}
	}
	return nil
}

func memcachedChanges(s Settings) []Change {
	var larger []string
	for _, limit := range []int64{mib, 2 * mib, 8 * mib, 32 * mib} {
		if limit/2 >= s.bytes("max-item-size") && limit <= s.Size/2 { // memcached refuses more than half of -m
			larger = append(larger, SizeText(limit))
		}
	}
	return slices.Concat(
		s.try(Change{Setting: "growth-factor"}, "1.25", "1.15", "1.5", "1.08", "2"),
		s.try(Change{Setting: "max-item-size"}, larger...),
		s.try(Change{Setting: "lru"}, "segmented"),
		s.try(Change{Setting: "slab-automove"}, "on"),
		s.try(Change{Setting: "lru-crawler"}, "on"),
		s.try(Change{Setting: "warm-lru-pct"}, "40", "60"),
		s.ttlChanges(inApplication))
}

func writeMemcached(s Settings, setting string) []string {
	switch setting {
	case sizeSetting:
		return []string{fmt.Sprint("-m ", max(s.Size/mib, 1))}
	case "max-item-size":
		return []string{"-I " + inUnits(s.bytes(setting), "", "k", "m")}
	case "growth-factor":
		return []string{"-f " + s.value(setting)}
	case "lru":
		return []string{"-o lru_maintainer"}
	case "slab-automove":
		return []string{"-o slab_reassign,slab_automove=1"}
	case "lru-crawler":
		return []string{"-o lru_crawler"}
	case "ttl", "default-ttl":
		return []string{"set KEY 0 " + seconds(s.duration(setting)) + " BYTES"}
	}
	return []string{"-o " + strings.ReplaceAll(setting, "-", "_") + "=" + s.value(setting)}
}

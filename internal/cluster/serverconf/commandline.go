package serverconf

import (
	"maps"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
)

var (
	// word is a run of letters and of quoted texts.
	word       = regexp.MustCompile(`(?:"(?:[^"\\]|\\.)*"|'[^']*'|\\.|\S)+`)
	quoted     = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|'[^']*'|\\.`)
	escaped    = regexp.MustCompile(`\\.`)
	assignment = regexp.MustCompile(`^([A-Za-z_]\w*)=(.*)$`)
	// commentLine is taken out before lines are joined, as systemd allows one within a command.
	commentLine = regexp.MustCompile(`(?m)^[ \t]*[#;].*\n?`)
)

// shellWords splits a line as a shell does, up to a comment.
func shellWords(line string) []string {
	var words []string
	for _, found := range word.FindAllString(line, -1) {
		if found[0] == '#' {
			break
		}
		words = append(words, quoted.ReplaceAllStringFunc(found, func(part string) string {
			switch part[0] {
			case '\\':
				return part[1:]
			case '"':
				part = escaped.ReplaceAllStringFunc(part, func(pair string) string { return pair[1:] })
			}
			return part[1 : len(part)-1]
		}))
	}
	return words
}

func quote(text string) string {
	if text != "" && !strings.ContainsAny(text, " \t\"'\\#") {
		return text
	}
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(text) + `"`
}

func commandText(program string, args []string) string {
	for _, arg := range args {
		program += " " + quote(arg)
	}
	return program + "\n"
}

// script is a shell script, a systemd unit or a file of variables.
type script struct {
	commands  [][]string
	variables map[string]string
}

func (l *loader) readScript(text string) (script, error) {
	s := script{variables: map[string]string{}}
	var started [][]string
	for line := range strings.Lines(strings.ReplaceAll(commentLine.ReplaceAllString(text, ""), "\\\n", " ")) {
		key, value, _ := strings.Cut(strings.TrimSpace(line), "=")
		switch words := shellWords(value); strings.TrimSpace(key) {
		case "ExecStart": // a later one is an override's
			started = [][]string{words}
		case "Environment":
			s.assign(words)
		case "EnvironmentFile":
			_, err := l.include(strings.TrimPrefix(strings.TrimSpace(value), "-"), func(f file) error {
				inner, err := l.readScript(f.text)
				maps.Copy(s.variables, inner.variables)
				return err
			})
			if err != nil {
				return s, err
			}
		default:
			if words = s.assign(shellWords(strings.TrimPrefix(strings.TrimSpace(line), "export "))); len(words) > 0 {
				s.commands = append(s.commands, words)
			}
		}
	}
	if started != nil {
		s.commands = started
	}
	return s, nil
}

// assign takes the assignments at the start of a command, and returns the rest.
func (s script) assign(words []string) []string {
	for ; len(words) > 0; words = words[1:] {
		match := assignment.FindStringSubmatch(words[0])
		if match == nil {
			break
		}
		s.variables[match[1]] = s.substitute(match[2])
	}
	return words
}

// substitute leaves a variable that is not set as it is, so that it shows in messages.
func (s script) substitute(text string) string {
	const longest = 1 << 12 // variables that are made of each other could double without end
	room := longest
	return os.Expand(text, func(name string) string {
		name, fallback, hasFallback := strings.Cut(name, ":-")
		if value, set := s.variables[name]; set && len(value) <= room {
			room -= len(value)
			return value
		} else if hasFallback {
			return fallback
		}
		return "${" + name + "}"
	})
}

// arguments returns those of the first command that runs a program, or an image of that name.
func (s script) arguments(program string) (args []string, found bool) {
	const most = 1000
	for _, words := range s.commands {
		start := -1
		for i, w := range words {
			// After an option, the name may be that of a user or a container.
			if name, _, _ := strings.Cut(path.Base(w), ":"); name == program && (start < 0 || start > 0 && strings.HasPrefix(words[start-1], "-") && words[0] != "exec") {
				start = i
			}
		}
		if start < 0 || start > 0 && !slices.ContainsFunc(words[start:], func(w string) bool { return strings.IndexAny(w, "-$") == 0 }) {
			continue // such as "mkdir /run/memcached"
		}
		for _, w := range words[start+1 : min(len(words), start+most)] {
			if strings.Contains(w, "$") {
				args = append(args, shellWords(s.substitute(w))...)
			} else {
				args = append(args, w)
			}
		}
		return args, true
	}
	return nil, false
}

// option is one of a command line. A word that is no option has only a value.
type option struct{ name, value string }

func (o option) String() string { return strings.TrimSpace(o.name + " " + o.value) }

// getopt splits arguments into options, and gives the long ones their short names.
func getopt(args []string, takeValues string, long map[string]string) []option {
	var options []option
	for i := 0; i < len(args); i++ {
		letters, isOption := strings.CutPrefix(args[i], "-")
		if name, value, _ := strings.Cut(args[i], "="); long[name] != "" {
			letters = long[name] + value
		} else if !isOption || strings.HasPrefix(letters, "-") {
			options = append(options, option{value: args[i]})
			continue
		}
		for ; letters != ""; letters = letters[1:] {
			o := option{name: "-" + letters[:1]}
			if strings.Contains(takeValues, letters[:1]) {
				if o.value, letters = letters[1:], letters[:1]; o.value == "" && i+1 < len(args) {
					i++
					o.value = args[i]
				}
			}
			options = append(options, o)
		}
	}
	return options
}

// passOverVariable lists a word of a command line that is a variable with no known value.
func (s *Settings) passOverVariable(o option) {
	if o.name == "" && strings.HasPrefix(o.value, "$") {
		s.passOver(o.value, "its value is not in the file")
	}
}

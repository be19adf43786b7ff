package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"go.yaml.in/yaml/v3"

	"github.com/cachegrid/cachegrid/internal/engine/suggest"
)

// maxExperimentFile is far above real use, and stops a log that is named by mistake.
const maxExperimentFile = 1 << 20

// setting is one key of an experiment file: a flag's name, and its values.
type setting struct {
	name   string
	values []string
	place  string // file and line
}

// experimentFile is what --experiment names. It is empty without that flag.
type experimentFile struct{ settings []setting }

// addExperimentFile adds --experiment. The file sets those of the command's flags that were not given.
func addExperimentFile(command *cobra.Command) *experimentFile {
	f := &experimentFile{}
	path := command.Flags().String("experiment", "", "a YAML `file` that sets the flags of the grid and of reading; flags override it")
	_ = command.MarkFlagFilename("experiment", "yaml", "yml") // it exists
	command.PreRunE = func(command *cobra.Command, _ []string) (err error) {
		if !command.Flags().Changed("experiment") {
			return nil
		}
		if f.settings, err = readSettings(*path); err != nil {
			return err
		}
		return f.apply(command.Flags())
	}
	return f
}

func (f *experimentFile) apply(flags *pflag.FlagSet) error {
	// A command that only stores a trace has no grid, and its --name is the trace's.
	own := settableFlags()
	if flags.Lookup("policy") == nil {
		own = flagsOf(addReadFlags)
	}
	for _, s := range f.settings {
		if own.Lookup(s.name) != nil && flags.Lookup(s.name) != nil && !flags.Changed(s.name) {
			if err := s.setIn(flags); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s setting) setIn(flags *pflag.FlagSet) error {
	for _, value := range s.values {
		if err := flags.Set(s.name, value); err != nil {
			return fmt.Errorf("%s: %w", s.place, err)
		}
	}
	return nil
}

// settableFlags say what to run and how to read. A file that gets passed
// around must not be able to name a server, or a file to write.
func settableFlags() *pflag.FlagSet {
	flags := flagsOf(addGridFlags)
	flags.AddFlagSet(flagsOf(addReadFlags))
	return flags
}

func readSettings(path string) ([]setting, error) {
	mapping, err := readMapping(path)
	if err != nil {
		return nil, fmt.Errorf("--experiment: %w", err)
	}
	flags := settableFlags()
	var names []string
	flags.VisitAll(func(flag *pflag.Flag) { names = append(names, flag.Name) })
	var settings []setting
	for pair := range slices.Chunk(mapping.Content, 2) {
		s := setting{name: pair[0].Value, place: fmt.Sprintf("%s:%d", path, pair[0].Line)}
		if flag := flags.Lookup(s.name); flag == nil {
			err = suggest.Unknown("key", s.name, names)
		} else if slices.ContainsFunc(settings, func(earlier setting) bool { return earlier.name == s.name }) {
			err = fmt.Errorf("%s is given twice; for several values, write a list", s.name)
		} else {
			s.values, err = valuesFor(flag, pair[1])
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", s.place, err)
		}
		// Also the keys that a flag overrides, or that the command does not use, must be right.
		if err := s.setIn(flags); err != nil {
			return nil, err
		}
		settings = append(settings, s)
	}
	return settings, nil
}

func readMapping(path string) (*yaml.Node, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, maxExperimentFile+1))
	if err != nil {
		return nil, err
	} else if len(text) > maxExperimentFile {
		return nil, fmt.Errorf("%s is longer than the limit of 1 MiB", path)
	}
	var document, second yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("%s sets nothing", path)
	} else if err != nil && !utf8.Valid(text) && !bytes.Contains(text, []byte{0}) { // UTF-16 has zeros, and is read
		return nil, fmt.Errorf("%s is in a legacy code page; save it as UTF-8", path)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if document.Content[0].Kind != yaml.MappingNode {
		return nil, fmt.Errorf(`%s is not lines such as "policy: [lru, part]"`, path)
	}
	if err := decoder.Decode(&second); !errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("%s holds more than one document", path)
	}
	return document.Content[0], nil
}

// valuesFor returns a key's values as they were typed.
func valuesFor(flag *pflag.Flag, node *yaml.Node) ([]string, error) {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	items := []*yaml.Node{node}
	if node.Kind == yaml.SequenceNode && len(node.Content) > 0 {
		items = node.Content
	}
	// Only its help tells whether a flag that calls a function may repeat.
	if len(items) > 1 && !strings.Contains(flag.Usage, "(repeats") {
		return nil, fmt.Errorf("%s takes one value, and not a list", flag.Name)
	}
	var values []string
	for _, item := range items {
		if item.Kind == yaml.MappingNode {
			return nil, fmt.Errorf(`%s takes values as its flag does; write no space after a ":" within one`, flag.Name)
		} else if item.Kind != yaml.ScalarNode || item.ShortTag() == "!!null" {
			return nil, fmt.Errorf("%s needs a value, or a plain list of values", flag.Name)
		}
		values = append(values, item.Value)
	}
	return values, nil
}

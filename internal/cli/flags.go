package cli

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/cachegrid/cachegrid/internal/engine/suggest"
	"github.com/cachegrid/cachegrid/internal/engine/units"
	"github.com/cachegrid/cachegrid/internal/present/output"
)

const environmentAnnotation = "environment"

// fromEnvironment gives each flag that declare adds a variable: --import-root has CACHEGRID_IMPORT_ROOT.
// Only flags of deployment have one; nothing unseen may change a figure.
func fromEnvironment(flags *pflag.FlagSet, declare func(*pflag.FlagSet)) {
	added := pflag.NewFlagSet("", pflag.ContinueOnError)
	declare(added)
	added.VisitAll(func(flag *pflag.Flag) {
		variable := "CACHEGRID_" + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
		flag.Annotations = map[string][]string{environmentAnnotation: {variable}}
		flag.Usage += " [$" + variable + "]"
		flags.AddFlag(flag)
	})
}

func readEnvironment(flags *pflag.FlagSet) error {
	var failure error
	flags.VisitAll(func(flag *pflag.Flag) {
		for _, variable := range flag.Annotations[environmentAnnotation] {
			if text := os.Getenv(variable); text != "" && !flag.Changed && failure == nil {
				if err := flags.Set(flag.Name, text); err != nil {
					failure = fmt.Errorf("%s: %w", variable, err)
				}
			}
		}
	})
	return failure
}

// parsed is a flag that a function reads into a variable.
type parsed struct {
	kind, text string
	set        func(string) error
}

func (p *parsed) Type() string   { return p.kind }
func (p *parsed) String() string { return p.text }

func (p *parsed) Set(text string) error {
	p.text = text
	return p.set(text)
}

// parsedInto returns a flag's value. The help shows initial as the default; target keeps its own until the flag is given.
func parsedInto[T any](target *T, kind, initial string, parse func(string) (T, error)) pflag.Value {
	return &parsed{kind: kind, text: initial, set: func(text string) (err error) {
		*target, err = parse(text)
		return err
	}}
}

func bytesInto(target *int64, initial string) pflag.Value {
	return parsedInto(target, "size", initial, func(text string) (int64, error) {
		bytes, err := units.Bytes(text)
		if err == nil && bytes == 0 {
			err = fmt.Errorf("%q is less than one byte", text)
		}
		return bytes, err
	})
}

// choiceInto sets target to the first choice, and returns a flag's value that may set it to another.
func choiceInto[T ~string](target *T, kind string, choices ...T) pflag.Value {
	*target = choices[0]
	return parsedInto(target, kind, string(choices[0]), func(text string) (T, error) {
		if choice := T(strings.ToLower(text)); slices.Contains(choices, choice) {
			return choice, nil
		}
		return "", suggest.Unknown(kind, text, stringsOf(choices))
	})
}

func stringsOf[T ~string](values []T) []string {
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = string(value)
	}
	return texts
}

// addOutput adds --output, with a table by default and the other formats on request.
func addOutput(command *cobra.Command, others ...output.Format) *output.Format {
	format, all := new(output.Format), append([]output.Format{output.Table}, others...)
	command.Flags().Var(choiceInto(format, "format", all...), "output", "how to print: "+strings.Join(stringsOf(all), ", "))
	complete(command, "output", stringsOf(all))
	return format
}

func complete(command *cobra.Command, flag string, values []string) {
	// It fails only for a flag that does not exist.
	_ = command.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
}

// completeList completes the last value of a comma-separated list.
func completeList(command *cobra.Command, flag string, values []string) {
	_ = command.RegisterFlagCompletionFunc(flag, func(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
		earlier := typed[:strings.LastIndex(typed, ",")+1]
		lists := make([]string, len(values))
		for i, value := range values {
			lists[i] = earlier + value
		}
		return lists, cobra.ShellCompDirectiveNoFileComp
	})
}

func unknownFlag(name string, flags *pflag.FlagSet) error {
	var names []string
	flags.VisitAll(func(flag *pflag.Flag) { names = append(names, "--"+flag.Name) })
	return suggest.Unknown("flag", "--"+name, names)
}

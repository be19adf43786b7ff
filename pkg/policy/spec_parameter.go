package policy

import (
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/cachegrid/cachegrid/internal/engine/suggest"
	"github.com/cachegrid/cachegrid/internal/engine/units"
)

// Parameter documents one parameter of a policy.
type Parameter struct {
	Name    string
	Default string
	// Range says in words which values are valid.
	Range   string
	Meaning string
}

// arguments are a spec's values as typed, by parameter name. All have been checked.
type arguments map[string]string

// parameter is a param of any type.
type parameter interface {
	describe() Parameter
	check(text string) error
	isVerbatim() bool
}

// param is a parameter whose values are of type T.
type param[T any] struct {
	Parameter
	parse func(text string) (T, error)
	// verbatim keeps Expand from reading lists, ranges or nested specs in a value.
	verbatim bool
}

func (p param[T]) describe() Parameter { return p.Parameter }
func (p param[T]) isVerbatim() bool    { return p.verbatim }

func (p param[T]) check(text string) error {
	_, err := p.parse(text)
	return err
}

// in returns the value given in args, or the default.
func (p param[T]) in(args arguments) T {
	text, given := args[p.Name]
	if !given {
		text = p.Default
	}
	value, err := p.parse(text)
	if err != nil {
		panic("unchecked value of " + p.Name + ": " + err.Error())
	}
	return value
}

// restated is a common parameter with a policy's own default and meaning. The policy lists it among its own.
func (p param[T]) restated(initial, meaning string) param[T] {
	p.Default, p.Meaning = initial, meaning
	return p
}

// choiceParam is one of a few words, the first by default.
func choiceParam(name, meaning string, choices ...string) param[string] {
	return param[string]{
		Parameter: Parameter{Name: name, Default: choices[0], Range: strings.Join(choices, ", "), Meaning: meaning},
		parse: func(text string) (string, error) {
			if choice := strings.ToLower(text); slices.Contains(choices, choice) {
				return choice, nil
			}
			return "", suggest.Unknown("value", text, choices)
		},
	}
}

// verbatimParam is text, such as a formula, that its policy checks.
func verbatimParam(name, meaning, initial, valid string) param[string] {
	return param[string]{
		Parameter: Parameter{Name: name, Default: initial, Range: valid, Meaning: meaning},
		parse:     func(text string) (string, error) { return text, nil },
		verbatim:  true,
	}
}

// listOf parses values that slashes separate.
func listOf[T any](parse func(string) (T, error)) func(string) ([]T, error) {
	return func(text string) ([]T, error) {
		items, err := splitOutsideParentheses(text, "/")
		if err != nil {
			return nil, err
		}
		values := make([]T, len(items))
		for i, item := range items {
			if values[i], err = parse(item); err != nil {
				return nil, err
			}
		}
		return values, nil
	}
}

// floatParam is a number from low to high, both included.
func floatParam(name, meaning string, initial, low, high float64) param[float64] {
	valid := fmt.Sprintf("%g to %g", low, high)
	return param[float64]{
		Parameter: Parameter{Name: name, Default: fmt.Sprint(initial), Range: valid, Meaning: meaning},
		parse: func(text string) (float64, error) {
			value, err := strconv.ParseFloat(text, 64)
			if err != nil || math.IsNaN(value) || value < low || value > high {
				return 0, fmt.Errorf("%q is not a number from %s", text, valid)
			}
			return value, nil
		},
	}
}

// limitParam is a size in bytes, or none for no limit.
func limitParam(name, meaning, initial string) param[int64] {
	return param[int64]{
		Parameter: Parameter{Name: name, Default: initial, Range: "a size such as 4096 or 1MiB, or none", Meaning: meaning},
		parse: func(text string) (int64, error) {
			if strings.EqualFold(text, "none") {
				return math.MaxInt64, nil
			}
			return units.Bytes(text)
		},
	}
}

// retentionParam is a number of requests, or forever.
func retentionParam(meaning, initial string) param[int] {
	p := intParam("retention", meaning, 0, 0, math.MaxInt)
	requests := p.parse
	p.Default, p.Range = initial, "a number of requests, forever"
	p.parse = func(text string) (int, error) {
		if strings.EqualFold(text, "forever") {
			return math.MaxInt, nil
		}
		value, err := requests(text)
		if err != nil {
			return 0, fmt.Errorf("%q is neither a number of requests nor forever", text)
		}
		return value, nil
	}
	return p
}

// intParam is a whole number from low to high, both included.
func intParam(name, meaning string, initial, low, high int) param[int] {
	valid := fmt.Sprintf("%d to %d", low, high)
	return param[int]{
		Parameter: Parameter{Name: name, Default: strconv.Itoa(initial), Range: valid, Meaning: meaning},
		parse: func(text string) (int, error) {
			value, err := strconv.Atoi(text)
			if err != nil || value < low || value > high {
				return 0, fmt.Errorf("%q is not a whole number from %s", text, valid)
			}
			return value, nil
		},
	}
}

// queueShare returns a share of the capacity, rounded down. It reads the share
// as the decimal that was typed: in binary, 0.29 of 100 would be 28.
func queueShare(capacity int64, share float64) int64 {
	exact, _ := new(big.Rat).SetString(strconv.FormatFloat(share, 'g', -1, 64))
	bytes, err := units.Scale(exact, capacity)
	if err != nil {
		return math.MaxInt64
	}
	return bytes
}

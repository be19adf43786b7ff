package policy

import (
	"fmt"
	"math/big"
	"strings"

	"github.com/cachegrid/cachegrid/internal/engine/units"
)

// maxSpecs is far more than a chart can show, and stops a mistyped step early.
const maxSpecs = 10_000

var errTooManySpecs = fmt.Errorf("more than %d policies at once; use a larger step or fewer values", maxSpecs)

// Expand returns the specs in a comma-separated list, each as typed. A
// parameter after a comma stays with its policy: "lru,part:limits=1KB,shares=1/9"
// has two.
//
// A sweep becomes one spec per value. "gamma=0.1..1..0.1" runs from 0.1 up to
// and including 1 in steps of 0.1, and "cost=1|bytes" lists its values. Several
// sweeps in a spec give every combination, the last changing fastest. Nothing
// within a formula's parentheses is a sweep.
//
// It fails past 10,000 specs. It does not check the specs: Parse does.
func Expand(list string) ([]string, error) {
	typed, err := splitList(list)
	if err != nil {
		return nil, err
	}
	var specs []string
	for _, spec := range typed {
		swept, err := sweepSpec(spec)
		if err != nil {
			return nil, fmt.Errorf("%q: %w", spec, err)
		}
		if specs = append(specs, swept...); len(specs) > maxSpecs {
			return nil, errTooManySpecs
		}
	}
	return specs, nil
}

func splitList(list string) ([]string, error) {
	pieces, err := splitOutsideParentheses(list, ",")
	if err != nil {
		return nil, err
	}
	var specs []string
	for _, piece := range pieces {
		if head, _, _ := strings.Cut(piece, ":"); strings.Contains(head, "=") && len(specs) > 0 {
			specs[len(specs)-1] += "," + piece
		} else {
			specs = append(specs, piece)
		}
		if err := checkSpecLength(specs[len(specs)-1]); err != nil {
			return nil, err
		}
	}
	return specs, nil
}

func sweepSpec(spec string) ([]string, error) {
	policy, _, _ := strings.Cut(strings.ReplaceAll(spec, ",", ":"), ":")
	d := registry[strings.ToLower(strings.TrimSpace(policy))]
	return sweepParts(spec, ":,", func(part string) ([]string, error) {
		name, value, found := strings.Cut(part, "=")
		if !found {
			return []string{part}, nil
		}
		values, err := sweepValue(value, d != nil && d.isVerbatim(strings.ToLower(strings.TrimSpace(name))))
		return surround(name+"=", values, ""), err
	})
}

func sweepValue(value string, verbatim bool) ([]string, error) {
	choices, err := splitAsTyped(value, "|")
	if err != nil {
		return nil, err
	}
	var values []string
	for _, choice := range choices {
		if len(choices) > 1 {
			if choice = strings.TrimSpace(choice); choice == "" {
				return nil, fmt.Errorf("%q has an empty value", value)
			}
		}
		swept := []string{choice}
		if !verbatim {
			if swept, err = sweepParts(choice, "/", sweepItem); err != nil {
				return nil, err
			}
		}
		if values = append(values, swept...); len(values) > maxSpecs {
			return nil, errTooManySpecs
		}
	}
	return values, nil
}

// sweepItem expands a nested spec or a range.
func sweepItem(item string) ([]string, error) {
	switch trimmed := strings.TrimSpace(item); {
	case strings.HasPrefix(trimmed, "(") && strings.HasSuffix(trimmed, ")"):
		start, end := strings.Index(item, "(")+1, strings.LastIndex(item, ")")
		nested, err := sweepSpec(item[start:end])
		return surround(item[:start], nested, item[end:]), err
	case strings.Contains(item, ".."):
		return sweepRange(trimmed)
	}
	return []string{item}, nil
}

func surround(before string, texts []string, after string) []string {
	for i, text := range texts {
		texts[i] = before + text + after
	}
	return texts
}

// sweepParts returns text with each combination of what its parts expand to.
func sweepParts(text, separators string, sweep func(part string) ([]string, error)) ([]string, error) {
	parts, err := splitAsTyped(text, separators)
	if err != nil {
		return nil, err
	}
	choices, count, end := make([][]string, len(parts)), 1, 0
	for i, part := range parts {
		if choices[i], err = sweep(part); err != nil {
			return nil, err
		}
		if count *= len(choices[i]); count > maxSpecs {
			return nil, errTooManySpecs
		}
		end += len(part)
		if end < len(text) {
			surround("", choices[i], text[end:end+1])
			end++
		}
	}
	combinations, chosen := make([]string, count), make([]string, len(parts))
	for n := range combinations {
		for i, rest := len(parts)-1, n; i >= 0; i-- {
			chosen[i], rest = choices[i][rest%len(choices[i])], rest/len(choices[i])
		}
		combinations[n] = strings.Join(chosen, "")
	}
	return combinations, nil
}

// sweepRange expands from..to..step in exact arithmetic.
func sweepRange(text string) ([]string, error) {
	terms := strings.Split(text, "..")
	if len(terms) != 3 {
		return nil, fmt.Errorf("%q is not a range from..to..step, such as 0.1..1..0.1", text)
	}
	numbers, format, err := readRange([3]string(terms))
	if err != nil {
		return nil, err
	}
	from, to, step := numbers[0], numbers[1], numbers[2]
	if step.Sign() == 0 {
		return nil, fmt.Errorf("the range %q has a step of 0", text)
	}
	steps := new(big.Rat).Sub(to, from)
	if steps.Sign() < 0 {
		return nil, fmt.Errorf("the range %q ends before it starts; the order is from..to..step", text)
	}
	if steps.Quo(steps, step).Cmp(big.NewRat(maxSpecs, 1)) >= 0 {
		return nil, errTooManySpecs
	}
	var values []string
	for value := from; value.Cmp(to) <= 0; value.Add(value, step) {
		values = append(values, format(value))
	}
	return values, nil
}

// readRange returns a range's terms in one unit, and how to write a value of it.
func readRange(terms [3]string) (numbers [3]*big.Rat, format func(*big.Rat) string, err error) {
	var unit [3]string
	for i, term := range terms {
		if numbers[i], unit[i], err = units.Split(term); err != nil {
			return numbers, nil, err
		}
	}
	if unit[0] == unit[2] && unit[1] == unit[2] {
		return numbers, func(value *big.Rat) string {
			digits, _ := value.FloatPrec() // a sum of decimals is a decimal
			return value.FloatString(digits) + unit[2]
		}, nil
	}
	for i, term := range terms {
		bytes, err := units.Bytes(term)
		if err != nil {
			return numbers, nil, fmt.Errorf("a range may mix units only if they are sizes: %w", err)
		}
		numbers[i].SetInt64(bytes)
	}
	stepUnit, err := units.Bytes("1" + unit[2])
	return numbers, func(bytes *big.Rat) string {
		if whole := new(big.Rat).Quo(bytes, big.NewRat(stepUnit, 1)); whole.IsInt() {
			return whole.RatString() + unit[2]
		}
		return bytes.RatString()
	}, err
}

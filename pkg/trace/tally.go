package trace

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cachegrid/cachegrid/internal/logs/logformat"
	"github.com/cachegrid/cachegrid/internal/logs/logprobe"
)

const (
	shownMalformed = 5
	// hopeless is the number of malformed lines at which reading stops early, if they are the most.
	hopeless = 100_000
)

// tally counts what becomes of each line.
type tally struct {
	counts    [reasonCount]int64
	formats   []FormatUse
	malformed []MalformedLine
	// malformedFormat is the format of the first malformed line's file.
	malformedFormat string
	notices         []string
	copyNoticed     bool
	cutNoticed      bool
	// onlyFile names the input if it is one file.
	onlyFile string
	probe    *logprobe.Probe
}

func (t *tally) notice(text string) {
	if !slices.Contains(t.notices, text) {
		t.notices = append(t.notices, text)
	}
}

func (t *tally) noticeCopy(first, second string) {
	if !t.copyNoticed {
		t.copyNoticed = true
		t.notice(fmt.Sprintf("%s and %s start with the same lines. If one is a copy, its requests count twice and inflate the hit ratio.", first, second))
	}
}

func (t *tally) addFormat(format *logformat.Format) {
	for _, text := range format.Notices {
		t.notice(text)
	}
	for i, use := range t.formats {
		if use.Format == format.Name && maps.Equal(use.Columns, format.Columns) {
			t.formats[i].Files++
			return
		}
	}
	t.formats = append(t.formats, FormatUse{Format: format.Name, Columns: format.Columns, Files: 1})
}

func (t *tally) drop(b *block, rec *record, maxMalformed float64) error {
	t.counts[rec.reason]++
	count := t.counts[rec.reason]
	if count == 1 && t.probe != nil {
		if t.probe.Dropped == nil {
			t.probe.Dropped = map[string]logprobe.Line{}
		}
		t.probe.Dropped[rec.reason.String()] = b.line(rec.offset)
	}
	if rec.reason != malformed {
		return nil
	}
	if count <= shownMalformed {
		line := b.line(rec.offset)
		t.malformed = append(t.malformed, MalformedLine{File: line.File, Line: line.Number, Text: line.Text, Reason: b.faults[rec.offset]})
		t.malformedFormat = cmp.Or(t.malformedFormat, b.input.format.Name)
	}
	if count%hopeless == 0 && t.malformedShare() > max(maxMalformed, 0.9) {
		return t.tooManyMalformed(maxMalformed)
	}
	return nil
}

func (t *tally) lines() (lines int64) {
	for _, count := range t.counts {
		lines += count
	}
	return lines
}

func (t *tally) malformedShare() float64 { return float64(t.counts[malformed]) / float64(t.lines()) }

func (t *tally) tooManyMalformed(maxMalformed float64) error {
	advice := "The file may be damaged or hold other output; --max-malformed allows more"
	if t.malformedShare() > 0.25 {
		advice = "The file may be in another format, or in two: try --format, --column or --log-format, or raise --max-malformed"
	}
	first := t.malformed[0]
	return &InputError{File: first.File, Line: first.Line, Reason: fmt.Sprintf(
		"%d of %d lines (%.3g%%) are malformed as %s, and the limit is %.3g%%. This is the first, %q: %s. %s",
		t.counts[malformed], t.lines(), 100*t.malformedShare(), t.malformedFormat, 100*maxMalformed, first.Text, first.Reason, advice)}
}

// verdict refuses input that gave no trace, or one not to be trusted.
func (t *tally) verdict(options Options) error {
	switch lines := t.lines(); {
	case lines == 0:
		return &InputError{File: t.onlyFile, Reason: "the input is empty, or has nothing but blank lines, comments or a header"}
	case t.malformedShare() > options.MaxMalformed:
		return t.tooManyMalformed(options.MaxMalformed)
	case t.counts[kept] == 0:
		return &InputError{File: t.onlyFile, Reason: fmt.Sprintf("all %d lines were filtered out %s", lines, t.explainDrops(options))}
	case t.counts[kept]*2 < lines-t.counts[beforeRange]-t.counts[afterRange]:
		t.notice(fmt.Sprintf("Only %d of %d lines are kept. The others were filtered out %s.", t.counts[kept], lines, t.explainDrops(options)))
	}
	return nil
}

func (t *tally) explainDrops(options Options) string {
	const shown = 3
	drops := t.drops()
	var parts []string
	for _, drop := range drops[:min(len(drops), shown)] {
		parts = append(parts, fmt.Sprintf("%s: %d", drop.Reason, drop.Lines))
	}
	text := "(" + strings.Join(parts, ", ") + ")"
	switch drops[0].Reason {
	case beforeRange.String(), afterRange.String():
		return text + "; check --from and --until"
	case unknownSize.String():
		return text + "; --column size=none reads the log without sizes"
	case cutQuery.String():
		return text + "; set strip_query_terms off in Squid, or merge those URLs with --drop-query"
	case malformed.String(), noURL.String():
		return text
	}
	return fmt.Sprintf("%s by the filter %s; --filter none keeps every request", text, options.Filter)
}

func (t *tally) drops() (drops []Drop) {
	for why := kept + 1; why < reasonCount; why++ {
		if t.counts[why] > 0 {
			drops = append(drops, Drop{Reason: why.String(), Lines: t.counts[why]})
		}
	}
	slices.SortStableFunc(drops, func(a, b Drop) int { return cmp.Compare(b.Lines, a.Lines) })
	return drops
}

func (t *tally) summary(info Info) Summary {
	return Summary{
		Info: info, Formats: t.formats, Lines: t.lines(), Kept: t.counts[kept],
		Dropped: t.drops(), Malformed: t.malformed, Notices: t.notices,
	}
}

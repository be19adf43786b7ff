package logformat

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// sampleLines is how many lines decide a file's format and columns.
const sampleLines = 500

// ErrEmpty is Detect's error for a file with nothing but blank lines, comments or a header.
var ErrEmpty = errors.New("the file is empty")

type builder func(*sample) (*Format, error)

var builders = map[string]builder{
	"squid": squidFormat, "common": combinedFormat, "combined": combinedFormat,
	"w3c": w3cFormat, "json": jsonFormat, "s3": s3Format,
	"csv": tableFormat, "tsv": tableFormat, "cachelib": tableFormat, "twitter": twitterFormat,
	"time-id-size": timeIDSizeFormat, "keys": keysFormat, "lis": lisFormat, "oracleGeneral": oracleFormat,
}

// Names returns the names that Settings.Format takes, in any letter case.
func Names() []string { return slices.Sorted(maps.Keys(builders)) }

// sample is the start of a file.
type sample struct {
	Settings
	fileName string
	head     []byte
	// lines are those that are not blank, and ends the offset at which each ends.
	lines [][]byte
	ends  []int
}

func newSample(head []byte, fileName string, settings Settings) *sample {
	s := &sample{Settings: settings, fileName: fileName, head: head}
	end := 0
	for line := range bytes.Lines(head) {
		end += len(line)
		if line = trimLine(line); !isBlank(line) {
			s.lines, s.ends = append(s.lines, line), append(s.ends, end)
		}
		if len(s.lines) == sampleLines {
			break
		}
	}
	return s
}

// withoutComments returns the sample's lines that do not start with "# ".
func (s *sample) withoutComments() *sample {
	kept := &sample{Settings: s.Settings, fileName: s.fileName}
	for i, line := range s.lines {
		if !isComment(line) {
			kept.lines, kept.ends = append(kept.lines, line), append(kept.ends, s.ends[i])
		}
	}
	return kept
}

func (s *sample) ignores(r role) bool { return strings.EqualFold(s.Columns[r.String()], noColumn) }

func (s *sample) mostLines(match func([]byte) bool) bool { return most(s.lines, match) }

func most(values [][]byte, match func([]byte) bool) bool {
	return countIf(values, match)*2 > len(values)
}

func countIf(values [][]byte, match func([]byte) bool) (n int) {
	for _, value := range values {
		if match(value) {
			n++
		}
	}
	return n
}

// Detect returns the format of the file that starts with head, which holds whole lines if it is text.
func Detect(head []byte, fileName string, settings Settings) (*Format, error) {
	s := newSample(head, fileName, settings)
	if len(s.withoutComments().lines) == 0 {
		return nil, ErrEmpty
	}
	if strings.EqualFold(s.Format, "oracleGeneral") || s.Format == "" && s.LogFormat == "" && looksLikeOracle(head) {
		return s.build(oracleFormat, nil)
	}
	if countIf(s.lines, hasControl)*2 > len(s.lines) && !s.isServerLog() {
		return nil, errors.New("the format is not recognised: the file is binary, and is neither whole oracleGeneral records nor gzip, zstd, xz or bzip2")
	}
	s, wrappers := unwrapSample(s)
	build := s.chooseBuilder()
	if build == nil {
		return nil, s.unrecognised()
	}
	return s.build(build, wrappers)
}

func (s *sample) build(build builder, wrappers []wrapper) (*Format, error) {
	format, err := build(s)
	if err != nil {
		return nil, err
	}
	for r := range roleCount {
		format.ignored[r] = s.ignores(r)
		if _, named := s.Columns[r.String()]; named && format.Columns == nil && (!s.ignores(r) || !r.optionalEverywhere()) {
			return nil, fmt.Errorf("the format is %s, whose fields are fixed, so --column %s does not apply; "+
				"use --log-format, or --format csv, to name fields", format.Name, r)
		}
	}
	format.HasTimes = format.HasTimes && !s.ignores(roleTime)
	format.HasSizes = format.HasSizes && !s.ignores(roleSize)
	if format.wrappers = wrappers; len(wrappers) > 0 {
		format.quotedBy = 0
	}
	for _, w := range wrappers {
		format.notice("Lines are read without %s.", w.description)
	}
	return format, nil
}

func (s *sample) chooseBuilder() builder {
	if s.LogFormat != "" {
		return patternFormat
	}
	for name, build := range builders {
		if strings.EqualFold(name, s.Format) {
			return build
		}
	}
	if build := s.serverLogBuilder(); build != nil {
		return build
	}
	data := s.withoutComments()
	uncommented := func(build builder) builder {
		return func(*sample) (*Format, error) { return build(data) }
	}
	switch {
	case findHeader(s) != nil, len(s.Columns) > 0 && s.Columns[roleKey.String()] != "":
		return tableFormat
	case looksLikeTwitter(data):
		return uncommented(twitterFormat)
	case looksLikeLIS(data):
		return lisFormat
	case looksLikeTimeIDSize(data):
		return uncommented(timeIDSizeFormat)
	case looksLikeKeys(data):
		return uncommented(keysFormat)
	case guessSeparator(data.lines) != ' ':
		return tableFormat
	}
	return nil
}

func (s *sample) isServerLog() bool { return s.serverLogBuilder() != nil }

// serverLogBuilder recognises the formats that nothing else resembles. A few
// good lines are enough: the others are then reported as malformed.
func (s *sample) serverLogBuilder() builder {
	var common combined
	parsesAsCommon := func(line []byte, entry *Entry) error {
		_, err := common.parseCommon(line, entry)
		return err
	}
	switch {
	case slices.ContainsFunc(s.lines, isFieldsLine):
		return w3cFormat
	case looksLikeJSON(s):
		return jsonFormat
	case s.someParse((&s3{ignoreRanges: true}).parse):
		return s3Format
	case s.someParse((&squid{ignoreRanges: true}).parse):
		return squidFormat
	case s.someParse(parsesAsCommon):
		return combinedFormat
	}
	return nil
}

func (s *sample) someParse(parse Parser) bool {
	var entry Entry
	return s.someLines(func(line []byte) bool { return parse(line, &entry) == nil })
}

func (s *sample) someLines(match func([]byte) bool) bool {
	return countIf(s.lines, match)*5 > len(s.lines)
}

func (s *sample) unrecognised() error {
	if len(s.lines) == 0 {
		return ErrEmpty
	}
	first := skipSpace(s.lines[0])
	advice := "name it with --format, paste the server's --log-format, or number the columns as in --column key=2 --column size=3"
	if hasPrefix(first, "<") {
		advice = "it looks like HTML or XML, perhaps an error page from a download"
	}
	return fmt.Errorf("the format is not recognised from lines such as %q; %s", Printable(first, 100), advice)
}

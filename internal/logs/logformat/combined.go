package logformat

import (
	"bytes"
	"errors"
)

var errCommon = errors.New(`not Common Log Format's client, [time], "request", status and bytes`)

// combined reads the Common Log Format, and what servers add before and after it.
type combined struct {
	keyJoiner
	ignoreHost, ignoreTTL, ignoreRanges bool
	// readTail is false where the first lines have nothing of use after the user agent.
	readTail, hasCacheStatus bool
	// unit is that of the trailing time. Only if the user gave it can a whole number be one.
	unit      unit
	unitGiven bool
}

// tail is what follows the size.
type tail struct {
	cache, requestTime, upstreamTime, wholeNumber              []byte
	cacheControl, setCookie, ttl, requestedRange, contentRange []byte
	hasAgent                                                   bool
}

func newCombined(s *sample) combined {
	layout := combined{ignoreHost: s.ignores(roleHost), ignoreTTL: s.IgnoreTTL, ignoreRanges: s.IgnoreRanges, unit: seconds}
	if u, ok := unitsByName[s.DelayUnit]; ok {
		layout.unit, layout.unitGiven = u, true
	}
	return layout
}

func combinedFormat(s *sample) (*Format, error) {
	format := &Format{Name: "common", HasTimes: true, HasSizes: true, Web: true}
	layout := newCombined(s)
	var hasTime, hasUpstream, hasWhole, hasHost, hasFreshness bool
	var clues combinedClues
	scout := layout
	for _, line := range s.lines {
		var entry Entry
		rest, err := scout.parseCommon(line, &entry)
		if err != nil {
			continue
		}
		t := readTail(rest)
		clues.add(&entry, rest, &t)
		if t.hasAgent {
			format.Name = "combined"
		}
		layout.hasCacheStatus = layout.hasCacheStatus || t.cache != nil
		format.CutsQueries = format.CutsQueries || isSquidCode(t.cache)
		format.SizesIncludeHeaders = format.CutsQueries // both are Squid's ways
		hasFreshness = hasFreshness || t.hasFreshness()
		format.HasOffsets = format.HasOffsets || !s.IgnoreRanges && t.hasOffsets()
		hasTime, hasUpstream = hasTime || t.requestTime != nil, hasUpstream || t.upstreamTime != nil
		hasWhole, hasHost = hasWhole || t.wholeNumber != nil, hasHost || entry.Host != nil && hostOf(entry.Key) == nil
	}
	if hasWhole && !hasTime && !hasUpstream && layout.unitGiven && clues.numbersCount() {
		return nil, errors.New("the whole number that ends the lines counts them, and is no time, so --delay-unit does not apply")
	}
	hasWhole = hasWhole && (layout.unitGiven || hasTime || !clues.numbersCount() && !clues.numbersAreConstant())
	layout.readTail = layout.hasCacheStatus || hasTime || hasUpstream || hasWhole && layout.unitGiven || hasFreshness && !s.IgnoreTTL
	clues.report(format)
	if hasHost {
		format.notice("A virtual host leads the lines and is part of each key; --column host=none leaves it out.")
	}
	switch {
	case s.ignores(roleDelay), hasUpstream:
	case hasWhole && !hasTime && !layout.unitGiven:
		format.notice("Lines end in a whole number that may be a time in any unit, so delays are modelled. " +
			"If it is the request time, give --delay-unit (us for Apache's %%D) or --log-format.")
	case (hasTime || hasWhole) && !layout.hasCacheStatus:
		format.noticeNoCacheStatus("the trailing time in " + layout.unit.String())
	case hasTime || hasWhole:
		format.notice("The time that trails each line is read as the request time in %s; --log-format can say otherwise.", layout.unit)
	}
	format.newParser = func() Parser {
		parser := layout
		return parser.parse
	}
	return format, nil
}

func (t *tail) hasFreshness() bool {
	return t.cacheControl != nil || t.setCookie != nil || t.ttl != nil
}
func (t *tail) hasOffsets() bool { return t.requestedRange != nil || t.contentRange != nil }

func looksLikeCommon(s *sample) bool {
	common, entry := new(combined), new(Entry)
	return s.someLines(func(line []byte) bool {
		_, err := common.parseCommon(line, entry)
		return err == nil
	})
}

func (c *combined) parse(line []byte, entry *Entry) error {
	rest, err := c.parseCommon(line, entry)
	if err != nil || !c.readTail && entry.Status != 206 {
		return err
	}
	t := readTail(rest)
	if !c.ignoreRanges {
		err = entry.readRanges(t.requestedRange, t.contentRange)
	}
	if err != nil || !c.readTail {
		return err
	}
	if !c.ignoreTTL {
		if entry.TTL, err = parseTTL(t.ttl, seconds); err != nil {
			return err
		}
		entry.readFreshness(t.cacheControl, t.setCookie)
	}
	if t.cache != nil {
		entry.Cache = cacheStatusOf(t.cache)
	}
	if isSquidCode(t.cache) {
		entry.Outcome = squidOutcome(t.cache)
	}
	fetched := wasFetched(t.cache) || t.cache == nil && (!c.hasCacheStatus || t.upstreamTime != nil)
	switch {
	case !fetched:
	case t.upstreamTime != nil:
		entry.Delay, err = parseDelay(t.upstreamTime, c.unit)
	case t.requestTime != nil:
		entry.Delay, err = parseDelay(t.requestTime, c.unit)
	case c.unitGiven:
		entry.Delay, err = parseDelay(t.wholeNumber, c.unit)
	}
	return err
}

// parseCommon reads up to the size, and returns what follows.
func (c *combined) parseCommon(line []byte, entry *Entry) (rest []byte, err error) {
	closing := bytes.Index(line, []byte(`] "`))
	opening := bytes.LastIndexByte(line[:max(closing, 0)], '[')
	if opening < 1 || line[0] == '#' {
		return nil, errCommon
	}
	stamp := line[opening+1 : closing]
	var ok bool
	if entry.Time, ok = parseDate(stamp, false); !ok {
		if entry.Time, ok = parseDayOfMonth(stamp); !ok {
			return nil, errTime
		}
	}
	request, status, rest := cutRequest(line[closing+len(`] "`):])
	if status == nil {
		return nil, errCommon
	}
	size, rest := nextWord(rest)
	if entry.Status, err = parseStatus(status); err != nil {
		return nil, err
	}
	if entry.Size, err = parseSize(size); err != nil {
		return nil, err
	}
	var host, url []byte
	entry.Method, url = splitRequest(request)
	if entry.Client, host = readLead(line[:opening]); c.ignoreHost {
		host = nil
	}
	entry.Client = withoutPort(entry.Client)
	c.join(entry, host, url, nil)
	return rest, nil
}

// cutRequest ends the request at the first quote that a status follows, since
// not every server escapes the quotes in a URL.
func cutRequest(text []byte) (request, status, rest []byte) {
	for at := 0; ; at++ {
		quote := bytes.IndexByte(text[at:], '"')
		if quote < 0 {
			return nil, nil, nil
		}
		at += quote
		escaped := (at-len(bytes.TrimRight(text[:at], `\`)))%2 == 1
		if after := text[at+1:]; !escaped && len(after) > 0 && isSpace(after[0]) {
			if status, rest = nextWord(after); len(status) == 3 && isCount(status) || string(status) == "-" || string(status) == "0" {
				return text[:at], status, rest
			}
		}
	}
}

// readLead reads "client ident user", with a virtual host in front or, as
// lighttpd has it, in second place.
func readLead(lead []byte) (client, host []byte) {
	first, rest := nextAddress(lead)
	second, rest := nextAddress(rest)
	third, rest := nextWord(rest)
	switch {
	case len(third) == 0 || string(second) == "-":
		return first, nil
	case !isAddress(first) && string(third) == "-" && !isBlank(rest):
		return second, first
	case isAddress(first) && !isAddress(second) && bytes.IndexByte(second, '.') > 0:
		return first, second
	}
	return first, nil
}

// nextAddress returns a word, or the first of a list such as X-Forwarded-For.
func nextAddress(text []byte) (first, rest []byte) {
	word, rest := nextWord(text)
	first, _, _ = bytes.Cut(word, []byte(","))
	for len(word) > 0 && word[len(word)-1] == ',' {
		word, rest = nextWord(rest)
	}
	return first, rest
}

func readTail(rest []byte) (t tail) {
	if hasPrefix(skipSpace(rest), `"`) {
		referrer, after := nextToken(rest)
		if hasPrefix(skipSpace(after), `"`) && !isCacheStatus(referrer) && !isFraction(referrer) {
			_, rest = nextToken(after)
			t.hasAgent = true
		}
	}
	for !isBlank(rest) {
		var label, value []byte
		word, _ := nextWord(rest)
		if equals := bytes.IndexByte(word, '='); equals > 0 && word[0] != '"' {
			label, rest = word[:equals], skipSpace(rest)[equals+1:]
		}
		if len(rest) > 0 && (label == nil || !isSpace(rest[0])) {
			value, rest = nextToken(rest)
			t.take(label, value)
		}
	}
	return t
}

func (t *tail) take(label, value []byte) {
	switch {
	case isCacheStatus(value):
		t.cache = value
	case isOneOf(label, "cache_control", "cache-control", "sent_http_cache_control", "upstream_http_cache_control"):
		t.cacheControl = value
	case isOneOf(label, "set_cookie", "set-cookie", "sent_http_set_cookie", "upstream_http_set_cookie"):
		t.setCookie = value
	case equalFold(label, "ttl"):
		t.ttl = value
	case hasPrefix(value, "bytes="):
		t.requestedRange = value
	case hasPrefix(value, "bytes ") && (label == nil || !hasPrefix(label, "upstream")):
		t.contentRange = value
	case isOneOf(label, "urt", "upstream_response_time", "upstream_time"):
		if !isAbsent(value) {
			t.upstreamTime = bytes.TrimSuffix(value, []byte(","))
		}
	case label != nil && !isOneOf(label, "rt", "request_time"):
	case t.requestTime == nil && isFraction(value):
		t.requestTime = value
	case isCount(value):
		t.wholeNumber = value
	}
}

// isFraction matches a request time, but not a gzip ratio or a Unix time.
func isFraction(text []byte) bool {
	whole, fraction, _ := bytes.Cut(text, []byte("."))
	return len(whole) <= 5 && len(fraction) >= 3 && isCount(whole) && isCount(fraction)
}

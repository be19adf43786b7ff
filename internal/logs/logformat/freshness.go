package logformat

import (
	"bytes"
	"errors"
)

// longestTTL is for ever, and leaves room to add a time.
const longestTTL = 1 << 60

var errTTL = errors.New("the TTL is not a number")

// parseTTL reads a ttl column, in which 0 or less is no value.
func parseTTL(text []byte, u unit) (int64, error) {
	ttl, err := parseDelay(text, u)
	switch {
	case err == nil:
		return min(max(ttl, 0), longestTTL), nil
	case isCount(text), isOneOf(text, "never", "inf", "infinity"):
		return NoExpiry, nil
	}
	return 0, errTTL
}

// readFreshness takes a reply's Cache-Control and Set-Cookie. A TTL that the entry has already stays.
func (e *Entry) readFreshness(cacheControl, setCookie []byte) {
	if !isAbsent(setCookie) && !isOneOf(setCookie, "0", "false", "no") {
		e.Uncacheable = true
	}
	maxAge, sharedMaxAge := int64(Unknown), int64(Unknown)
	for len(cacheControl) > 0 {
		var directive []byte
		directive, cacheControl = nextDirective(cacheControl)
		// With a value, private and no-cache speak only of the headers that it names.
		switch name, value, hasValue := cutAt(directive, '='); {
		case !hasValue:
			e.Uncacheable = e.Uncacheable || isOneOf(name, "no-store", "private", "no-cache")
		case equalFold(name, "max-age"):
			maxAge = parseAge(value)
		case equalFold(name, "s-maxage"):
			sharedMaxAge = parseAge(value)
		}
	}
	if sharedMaxAge != Unknown {
		maxAge = sharedMaxAge
	}
	if maxAge == 0 {
		e.Uncacheable = true
	} else if maxAge > 0 && e.TTL == 0 {
		e.TTL = maxAge
	}
}

// nextDirective also splits at what logs put in place of a blank or between repeated headers.
func nextDirective(text []byte) (directive, rest []byte) {
	for i, c := range text {
		if c == ',' || c == ';' || c == '+' || isSpace(c) {
			return text[:i], text[i+1:]
		}
	}
	return text, nil
}

// parseAge returns microseconds. RFC 9111 has caches take a reply with an invalid age for stale.
func parseAge(text []byte) int64 {
	age, _ := parseCount(bytes.Trim(text, `"\`))
	return min(age, longestTTL/1_000_000) * 1_000_000
}

package logformat

import (
	"bytes"
	"errors"
	"slices"
)

var errSquid = errors.New("not Squid's time, elapsed, client, code/status, bytes, method and URL")

// squid reads Squid's native log.
type squid struct {
	ignoreTTL, ignoreRanges bool
	decoded                 []byte
}

func squidFormat(s *sample) (*Format, error) {
	layout := squid{ignoreTTL: s.IgnoreTTL, ignoreRanges: s.IgnoreRanges}
	return &Format{
		Name: "squid", HasTimes: true, HasSizes: true, Web: true, SizesIncludeHeaders: true, CutsQueries: true,
		HasOffsets: !s.IgnoreRanges && slices.ContainsFunc(s.lines, endsInHeaders),
		newParser:  func() Parser { return new(layout).parse },
	}, nil
}

// parse reads: time elapsed client code/status bytes method URL user hierarchy/peer type.
func (s *squid) parse(line []byte, entry *Entry) (err error) {
	stamp, rest := nextWord(line)
	elapsed, rest := nextWord(rest)
	entry.Client, rest = nextWord(rest)
	result, rest := nextWord(rest)
	size, rest := nextWord(rest)
	entry.Method, rest = nextWord(rest)
	slash := bytes.IndexByte(result, '/')
	if entry.Key = squidURL(skipSpace(rest)); slash < 1 || !isLetter(result[0]) || len(entry.Key) == 0 {
		return errSquid
	}
	if entry.Time, err = (clock{unit: seconds}).parse(stamp); err != nil {
		return err
	}
	if entry.Status, err = parseStatus(result[slash+1:]); err != nil {
		return err
	}
	if entry.Size, err = parseSize(size); err != nil {
		return err
	}
	code := result[:slash]
	entry.Host, entry.Outcome, entry.Cache = hostOf(entry.Key), squidOutcome(code), squidCacheStatus(code)
	if entry.Cache == Miss && squidFetched(code) {
		entry.Delay, err = parseDelay(elapsed, milliseconds)
	}
	if err == nil && endsInHeaders(line) {
		return s.readHeaders(line, entry)
	}
	return err
}

// squidURL returns the URL that text starts with. It may hold spaces, so it
// ends before the user, who comes before the hierarchy code. A line that ends
// in its URL may have been cut there, and has none.
func squidURL(text []byte) []byte {
	first := bytes.IndexByte(text, ' ')
	if first < 0 {
		if first = bytes.IndexByte(text, '\t'); first < 0 {
			return nil
		}
	}
	end := first
	for _, rest := nextWord(text[first:]); len(rest) > 0; {
		if isHierarchy(skipSpace(rest)) {
			return text[:end]
		}
		end = len(text) - len(rest)
		_, rest = nextWord(rest)
	}
	url, _ := nextWord(text)
	return url
}

func isHierarchy(text []byte) bool {
	for i, c := range text {
		if c != '_' && (c < 'A' || c > 'Z') {
			return c == '/' && i >= len("NONE")
		}
	}
	return false
}

func isSquidCode(code []byte) bool {
	return hasPrefix(code, "TCP_") || hasPrefix(code, "UDP_") || hasPrefix(code, "NONE_") || hasPrefix(code, "ERR_CLIENT_")
}

func squidOutcome(code []byte) Outcome {
	switch {
	case len(code) <= len("TCP_MISS") && hasPrefix(code, "TCP_"):
		return Served
	case hasPrefix(code, "UDP_"):
		return UDP
	case bytes.Contains(code, []byte("DENIED")):
		return Denied
	case bytes.Contains(code, []byte("ABORTED")), hasPrefix(code, "ERR_CLIENT_"), hasPrefix(code, "ERR_READ_"): // the last two are Traffic Server's
		return Aborted
	}
	return Served
}

func squidFetched(code []byte) bool {
	return bytes.Contains(code, []byte("MISS")) || bytes.Contains(code, []byte("REFRESH_MODIFIED"))
}

func squidCacheStatus(code []byte) CacheStatus {
	switch {
	case string(code) == "TCP_HIT", string(code) == "TCP_MEM_HIT":
		return Hit
	case string(code) == "TCP_MISS", squidFetched(code), bytes.Contains(code, []byte("REFRESH_HIT")), bytes.Contains(code, []byte("REFRESH_UNMODIFIED")):
		return Miss
	case bytes.Contains(code, []byte("HIT")), bytes.Contains(code, []byte("REFRESH_FAIL_OLD")):
		return Hit
	}
	return NotLogged
}

package logformat

import "bytes"

// splitRequest reads "GET /a b HTTP/1.1". What scanners send in place of a request has no URL.
func splitRequest(request []byte) (method, url []byte) {
	method, url = nextWord(request)
	url = trimSpace(url)
	if last := bytes.LastIndexByte(url, ' '); hasPrefix(url[last+1:], "HTTP/") {
		url = trimSpace(url[:last+1])
	}
	return method, url
}

// hostOf returns the host of an absolute URL, or nil.
func hostOf(url []byte) []byte {
	colon := bytes.IndexByte(url[:min(len(url), len("https:"))], ':')
	if colon < 0 || !hasPrefix(url[colon:], "://") {
		return nil
	}
	host := url[colon+len("://"):]
	for i, c := range host {
		if c == '/' || c == '?' {
			return host[:i]
		}
	}
	return host
}

// keyJoiner makes one key of the parts of a URL that a log keeps apart.
type keyJoiner struct {
	scratch []byte
	// keyIsPath is true where a key is a path even without a slash in front.
	keyIsPath bool
}

// join sets the entry's key and host. Only a path gets the host in front.
func (j *keyJoiner) join(entry *Entry, host, url, query []byte) {
	entry.Key, entry.Host = url, hostOf(url)
	if isAbsent(host) {
		host = nil
	} else if entry.Host == nil {
		entry.Host = host
	}
	hasSlash := hasPrefix(url, "/")
	if !hasSlash && (!j.keyIsPath || hostOf(url) != nil) {
		host = nil
	}
	if query = bytes.TrimPrefix(query, []byte("?")); len(query) == 0 || string(query) == "-" || bytes.IndexByte(url, '?') >= 0 {
		query = nil
	}
	if len(url) == 0 || host == nil && query == nil {
		return
	}
	if j.scratch = append(j.scratch[:0], host...); host != nil && !hasSlash {
		j.scratch = append(j.scratch, '/')
	}
	j.scratch = append(j.scratch, url...)
	if query != nil {
		j.scratch = append(append(j.scratch, '?'), query...)
	}
	entry.Key = j.scratch
}

// wasFetched reports whether a cache status says that the reply came from the
// origin. "MISS, HIT" is a hit in the second of two caches.
func wasFetched(status []byte) bool {
	if isSquidCode(status) {
		return squidFetched(status)
	}
	return !ContainsFold(status, "hit") &&
		(ContainsFold(status, "miss") || ContainsFold(status, "pass") || isOneOf(status, "expired", "dynamic", "false", "0"))
}

// cacheStatusOf calls a hit what was served without waiting for the origin, as replay
// does: a stale reply is one, and a revalidated one is not. Of a list such as "HIT, MISS", the last is the logged cache's own.
func cacheStatusOf(status []byte) CacheStatus {
	if isSquidCode(status) {
		return squidCacheStatus(status)
	}
	status = trimSpace(status[bytes.LastIndexByte(status, ',')+1:])
	switch {
	case isOneOf(status, "hit", "stale", "updating", "true", "1"):
		return Hit
	case ContainsFold(status, "miss"), ContainsFold(status, "pass"), ContainsFold(status, "fwd="), ContainsFold(status, "refreshhit"),
		isOneOf(status, "expired", "revalidated", "dynamic", "pipe", "false", "0"):
		return Miss
	case ContainsFold(status, "hit"):
		return Hit
	}
	return NotLogged
}

func isCacheStatus(text []byte) bool {
	first, _, _ := bytes.Cut(text, []byte(","))
	return isSquidCode(text) ||
		isOneOf(first, "hit", "miss", "expired", "bypass", "pass", "stale", "updating", "revalidated", "refreshhit", "dynamic")
}

func isMethod(text []byte) bool {
	return isOneOf(text, "get", "head", "post", "put", "delete", "options", "patch", "connect", "purge")
}

// isAddress reports whether text has the look of an IPv4 or IPv6 address without a port.
func isAddress(text []byte) bool {
	if bytes.Count(text, []byte(":")) >= 2 {
		return text[0] != '['
	}
	for _, c := range text {
		if !isDigit(c) && c != '.' {
			return false
		}
	}
	return bytes.Count(text, []byte(".")) == 3
}

// withoutPort cuts the port, which differs with each connection, from an IPv4 address or a bracketed IPv6 one.
func withoutPort(client []byte) []byte {
	colon := len(client) - 1
	for colon > 0 && isDigit(client[colon]) {
		colon--
	}
	switch {
	case colon < 2 || client[colon] != ':':
	case client[0] == '[' && client[colon-1] == ']':
		return client[1 : colon-1]
	case bytes.IndexByte(client, ':') == colon && isAddress(client[:colon]):
		return client[:colon]
	}
	return client
}

func isStatus(value []byte) bool {
	_, err := parseStatus(value)
	return err == nil
}

func (f *Format) noticeNoCacheStatus(field string) {
	f.notice("The log has no cache status, so %s of every full reply counts as a fetch from the origin. "+
		"If this server is itself a cache, that understates delays: use --column delay=none to model them.", field)
}

package logformat

import (
	"slices"
	"strings"
	"unicode"
)

// role is what a column is taken for.
type role int

const (
	roleRequest role = iota
	roleKey
	roleQuery
	roleMethod
	roleStatus
	roleSize
	roleKeySize
	roleTime
	roleDate
	roleCache
	roleDelay
	roleClient
	roleHost
	roleOffset
	roleDevice
	roleOperation
	roleRepeat
	roleTTL
	roleCacheControl
	roleSetCookie
	roleRange
	roleContentRange
	roleRangeStart
	roleRangeEnd
	roleServed
	roleWholeSize
	roleCount
)

// noColumn, in place of a column's name, leaves a role unfilled.
const noColumn = "none"

var roleNames = [roleCount]string{
	"request", "key", "query", "method", "status", "size", "key-size", "time", "date",
	"cache", "delay", "client", "host", "offset", "device", "operation", "count",
	"ttl", "cache-control", "set-cookie", "range", "content-range", "range-start", "range-end", "served", "whole-size",
}

func (r role) String() string { return roleNames[r] }

func (r role) saysFreshness() bool { return r >= roleTTL && r <= roleSetCookie }
func (r role) saysRange() bool     { return r >= roleRange && r <= roleWholeSize }

// optionalEverywhere is true of the roles that can be "none" in a format with fixed fields.
func (r role) optionalEverywhere() bool {
	return r == roleTime || r == roleSize || r == roleDelay || r == roleClient || r == roleHost
}

// Roles returns the keys that Settings.Columns takes.
func Roles() []string { return slices.Clone(roleNames[:]) }

// knownNames are the usual names of each role's column, normalised, the best first.
var knownNames = [roleCount][]string{
	roleRequest: strings.Fields(`request requestline httprequest firstline requesturi`),
	roleKey: strings.Fields(`cachekey key objectid objid objectkey url requesturl requrl fullurl urlfull urloriginal
		clientrequesturi requesturi requri csuri uri csuristem clientrequestpath requestpath reqpath urlpath uripath path
		xenvoyoriginpath xenvoyoriginalpath hashedhostpathquery hashedpathquery hashids request object obj resource contentid itemid item filename file page lbn lba block blockid hash id`),
	roleQuery:  strings.Fields(`csuriquery requestquery querystring querystr urlquery uriquery query args`),
	roleMethod: strings.Fields(`method requestmethod httpmethod csmethod clientrequestmethod reqmethod verb request`),
	roleStatus: strings.Fields(`status statuscode httpstatus httpstatuscode responsestatus responsestatuscode scstatus
		edgeresponsestatus downstreamstatus responsecode httpcode respstatus response code`),
	roleSize: strings.Fields(`objectsize objsize size sizebytes sizeinbytes filesize valuesize bodybytessent responsebodysize
		responsebodybytes edgeresponsebodybytes respbodysize bodybytes bodysize downstreamcontentsize bytes scbytes bytessent
		sentbytes edgeresponsebytes responsebytes responsesize respbytes respsize bytesout responselength contentsize
		contentlength length len sectors`),
	roleKeySize: strings.Fields(`keysize`),
	roleTime: strings.Fields(`timestamp time ts msec timeiso8601 timelocal edgestarttimestamp datetime starttime timestart
		startutc eventtime optime clocktime unixtime epoch timeutc logtime createdat receivedat relativeunix date t requesttime reqtime`),
	roleDate: strings.Fields(`date`),
	roleCache: strings.Fields(`upstreamcachestatus cachestatus cachecachestatus xedgeresulttype responsecache cachestate
		responsestate fastlyinfostate cacheresult xcache senthttpxcache cache cachehit loggedhit hit result status`),
	roleDelay: strings.Fields(`delay origindelay originlatency upstreamresponsetime upstreamtime originresponseduration
		originresponsetime originduration fetchtime latency requesttime timetaken timeelapsed elapsed elapsedtime responsetime
		duration requestduration totaltime turnaroundtime`),
	roleClient: strings.Fields(`client clientid clientip clientaddr clientaddress clienthost cip remoteaddr remoteip remotehost
		remoteaddress downstreamremoteaddress cliip remote sourceip srcip ip ipaddress userid`),
	roleHost: strings.Fields(`cshost clientrequesthost requesthost reqhost httphost host originhost vhost virtualhost
		urldomain domain authority servername origin site hostname`),
	roleOffset:       strings.Fields(`offset byteoffset iooffset sector`),
	roleDevice:       strings.Fields(`device deviceid dev disk disknumber diskid volume volumeid lun asu`),
	roleOperation:    strings.Fields(`op operation optype command cmd opcode iotype rw rwbs type`),
	roleRepeat:       strings.Fields(`opcount`),
	roleTTL:          strings.Fields(`ttl timetolive cachettl maxage`),
	roleCacheControl: replyHeaderNames("cachecontrol"),
	roleSetCookie:    replyHeaderNames("setcookie"),
	roleRange:        strings.Fields(`httprange range requestrange reqrange csrange rangeheader byterange`),
	// nginx asks its upstream for other bytes than its client does.
	roleContentRange: slices.DeleteFunc(replyHeaderNames("contentrange"), func(name string) bool { return strings.HasPrefix(name, "upstream") }),
	roleRangeStart:   strings.Fields(`rangestart scrangestart rangebegin rangefirst rangefrom`),
	roleRangeEnd:     strings.Fields(`rangeend scrangeend rangelast rangeto`),
	roleServed: strings.Fields(`servedbytes bytesserved bodybytessent responsebodysize responsebodybytes respbodysize bodybytes
		bytessent sentbytes scbytes responsebytes responsesize respbytes respsize bytesout bytes`),
	roleWholeSize: strings.Fields(`wholesize fullsize totalsize objectlength objectbytes instancelength`),
}

// replyHeaderNames leaves out nginx's http_NAME, which is the request's header.
func replyHeaderNames(header string) (names []string) {
	for _, prefix := range []string{"senthttp", "", "response", "resp", "sc", "downstream", "upstreamhttp", "upstream", "origin"} {
		names = append(names, prefix+header)
	}
	return names
}

// Sizes under these names are the whole object's, whatever was sent.
var objectSizes = strings.Fields(`objectsize objsize filesize`)

// weakNames mean too many things to be trusted inside a JSON object, as in "user.id".
var weakNames = strings.Fields(`id key file filename page item object obj block hash code result t length len origin site
	hostname remote op command cmd type rw offset sector ttl maxage range`)

// Sizes under these names count the reply's headers too.
var sizesWithHeaders = strings.Fields(`scbytes bytessent edgeresponsebytes responsebytes`)

// originDelays are logged only for a fetch, so they need no cache status.
var originDelays = strings.Fields(`delay origindelay originlatency upstreamresponsetime upstreamtime originresponseduration
	originresponsetime originduration fetchtime`)

// delayUnits are the units that a name fixes without spelling it out.
var delayUnits = map[string]unit{
	"delay": seconds, "requesttime": seconds, "upstreamresponsetime": seconds,
	"originresponsetime": nanoseconds, "originduration": nanoseconds,
}

var unitSuffixes = []struct {
	unit  unit
	words []string
}{
	{milliseconds, strings.Fields(`milliseconds millis msecs msec ms`)},
	{microseconds, strings.Fields(`microseconds micros usecs usec us µs`)},
	{nanoseconds, strings.Fields(`nanoseconds nanos nsec ns`)},
	{seconds, strings.Fields(`seconds secs sec s`)},
}

// normalise makes "Object Size", "object_size" and "objectSize" one name.
func normalise(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// cutUnitSuffix splits "latency_ms" into "latency" and its unit. After a name
// that is not known, the unit must be a word of its own: "status" is not in microseconds.
func cutUnitSuffix(name string, r role) (stem string, u unit, ok bool) {
	normal := normalise(name)
	words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) })
	for _, suffix := range unitSuffixes {
		for _, word := range suffix.words {
			stem, found := strings.CutSuffix(normal, word)
			separate := len(words) > 1 && words[len(words)-1] == word
			if found && (separate || word != "s" && len(stem) > 1 && slices.Contains(knownNames[r], stem)) {
				return stem, suffix.unit, true
			}
		}
	}
	return normal, 0, false
}

// rank returns how well a column's name suits a role, lower being better, and
// the known name that it matched. A nested field also goes by the end of its path.
func rank(name string, r role) (score int, matched string) {
	const deepest = 8
	score = -1
	for depth, rest, more := 0, name, true; more && depth < deepest; depth++ {
		normal := normalise(rest)
		if r == roleTime || r == roleDelay || r == roleTTL {
			normal, _, _ = cutUnitSuffix(rest, r)
		}
		i := slices.Index(knownNames[r], normal)
		if i >= 0 && (depth == 0 || suitsNested(name, normal, r)) && (score < 0 || i*deepest+depth < score) {
			score, matched = i*deepest+depth, normal
		}
		_, rest, more = strings.Cut(rest, ".")
	}
	return score, matched
}

func suitsNested(path, end string, r role) bool {
	parent := strings.TrimSuffix(normalise(path), end)
	ofRequest := strings.Contains(parent, "req") && !strings.Contains(parent, "resp")
	switch {
	case r == roleRange && end == "range":
		return ofRequest || strings.Contains(parent, "header")
	case r == roleCacheControl || r == roleSetCookie || r == roleContentRange:
		// Headers that are not said to be the reply's are most often the request's.
		return !ofRequest && (r != roleCacheControl || parent != "headers" && parent != "header")
	case slices.Contains(weakNames, end), strings.Contains(parent, "refer"), strings.Contains(parent, "tls"):
		return false
	case strings.Contains(parent, "header"):
		return r == roleCache || r == roleHost && end == "host"
	case (r == roleSize || r == roleServed || r == roleWholeSize) && strings.Contains(parent, "req"):
		return strings.Contains(end, "resp") || strings.Contains(end, "sent")
	}
	return true
}

func hasNameOf(name string, r role) bool {
	score, _ := rank(name, r)
	return score >= 0
}

func isKnownName(name string) bool {
	for r := range roleCount {
		if hasNameOf(name, r) {
			return true
		}
	}
	return false
}

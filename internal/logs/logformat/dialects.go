package logformat

import (
	"slices"
	"strings"
)

// dialect is what a vendor's field list says, and the names of its fields do not.
// It holds wherever those names are met: in JSON, in a table or in Parquet.
type dialect struct {
	// marks are normalised names. The dialect is spoken where there is one of each group.
	marks []string
	// columns are taken in place of those that the usual names would give.
	columns map[role]string
	// omitted are the fields that JSON leaves out while they are empty, so that the first lines may lack them.
	omitted []string
	// timeUnit and delayUnit are keys of unitsByName, or empty.
	timeUnit, delayUnit string
	// omitsStatus is true where a request without a reply has no status field.
	omitsStatus bool
	// bodyOnly is true where a size leaves out the headers, whatever its name.
	bodyOnly bool
	// operationOf reads operations that are not spelled in a usual way.
	operationOf func([]byte) Outcome
}

var dialects = []dialect{
	{ // Akamai DataStream 2
		marks:   []string{"reqpath", "reqtimesec cliip"},
		omitted: []string{"queryStr", "range"},
	},
	{ // Google Cloud CDN
		marks:   []string{"httprequestrequesturl", "httprequestcachelookup httprequestcachehit"},
		omitted: []string{"httpRequest.cacheHit"}, omitsStatus: true,
	},
	{marks: []string{"httprequestrequesturl"}, omitsStatus: true},                   // Google Cloud's load balancer
	{marks: []string{"xedgelocation xedgeresulttype", "timetaken"}, delayUnit: "s"}, // CloudFront
	{ // Envoy and Istio
		marks:   []string{"responsecode", "responseflags upstreamcluster upstreamhost downstreamremoteaddress"},
		columns: map[role]string{roleDelay: "duration"}, delayUnit: "ms", bodyOnly: true,
	},
	{marks: []string{"relativeunix"}, timeUnit: "s"},                     // Wikimedia
	{marks: []string{"hashids", "chatid"}, timeUnit: "s"},                // Alibaba's Qwen
	{marks: []string{"hashids", "inputlength"}, timeUnit: "ms"},          // Mooncake
	{marks: []string{"disknumber", "responsetime"}, delayUnit: tickName}, // MSR Cambridge
}

func dialectOf(names []string) dialect {
	normal := make([]string, len(names))
	for i, name := range names {
		normal[i] = normalise(name)
	}
	isMissing := func(group string) bool {
		return !slices.ContainsFunc(strings.Fields(group), func(mark string) bool { return slices.Contains(normal, mark) })
	}
	for _, d := range dialects {
		if !slices.ContainsFunc(d.marks, isMissing) {
			return d
		}
	}
	return dialect{}
}

// takeDialect takes the dialect's column for a role, if the file has it.
func (c *chooser) takeDialect(r role) bool {
	name, ok := c.dialect.columns[r]
	if !ok {
		return false
	}
	c.column[r] = slices.IndexFunc(c.names, func(other string) bool { return normalise(other) == normalise(name) })
	_, c.matched[r] = rank(name, r)
	return c.has(r)
}

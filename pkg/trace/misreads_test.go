package trace_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/pkg/trace"
)

// generate returns a header, if there is one, and 600 lines: more than a format is found from.
func generate(header string, line func(i int) string) string {
	var all []string
	for i := range 600 {
		all = append(all, line(i))
	}
	return strings.TrimPrefix(header+"\n"+lines(all...), "\n")
}

// someKey repeats without rising, and sizeOf stays with it.
func someKey(i int) int { return 1000 + i*37%101 }
func sizeOf(i int) int  { return 5000 + someKey(i)%40*100 }

func lateQuery(name string) string {
	return generate("", func(i int) string {
		if i < 590 {
			return `{"reqPath":"/a","status":200,"bytes":5` + map[string]string{"queryStr": `,"cliIP":"a"`}[name] + "}"
		}
		return fmt.Sprintf(`{"reqPath":"/a","status":200,"bytes":5,%q:"v=%d"}`, name, i)
	})
}

func TestWhatLooksMisreadGetsANotice(t *testing.T) {
	for notice, text := range map[string]string{
		`"qs" is not used, and may be the query`:          lines("path,qs", "/a,v=1", "/a,v=2"),
		`"bucket" is not used, and may be the host`:       lines("path,bucket", "/a,one", "/a,two"),
		`"action" is not used, and may be the operation`:  lines("key,action", "a,get", "a,set"),
		`"rw" may be the operation, but`:                  lines("key,rw", "a,0", "a,1"),
		`"vol_name" is not used, and may be the device`:   lines("offset,size,vol_name", "0,512,a", "0,512,b"),
		`"seen" is not used, and may be the time`:         lines("key,seen", "a,2024-01-31 12:00:00", "a,2024-01-31 12:00:01"),
		`"offset" is not used, and may be the offset`:     lines("file,offset,size", "a,0,512", "a,512,512"),
		`"disk" is not part of the key`:                   lines("disk,block", "0,7", "1,7"),
		`"args" is not used, since the first 500 lines`:   lateQuery("args"),
		"very few objects: 3 in 600 requests":             generate("key", func(i int) string { return fmt.Sprint(i % 3) }),
		"Every object has the size 7":                     generate("key,size", func(i int) string { return fmt.Sprint(someKey(i), ",7") }),
		"499 of the 499 repeats of an object change its ": generate("key,size", func(i int) string { return fmt.Sprint(someKey(i), ",", i+1) }),
		"The times span 95 years":                         lines("time,key", "0,a", "3000000000,a"),
	} {
		expectNotice(t, read(t, oneFile(text)), notice)
	}
}

func TestWhatWouldBeMisreadIsRefused(t *testing.T) {
	counted := generate("", func(i int) string { return commonLine("GET /a", fmt.Sprint(`200 5 "-" "-" `, i)) })
	for _, c := range []struct {
		cause, text string
		option      option
	}{
		{`the size, "size", is an array`, lines(`{"key":"a","size":[1,2]}`), nil},
		{"most repeats of a key would change its size", generate("", func(i int) string { return fmt.Sprint(i, i%6, i*977%1009, 8, 3) }), nil},
		{"the device is not a number", lines("0,800,512,R,0.1", "n/a,800,512,R,0.2", "0,800,512,R,0.3"), nil},
		{"counts them", counted, func(o *trace.Options) { o.DelayUnit = "ms" }},
		{"option logasap", lines(haproxyLine("192.0.2.1:4000", "s1", "0/0/0/30/+30 200 +243", `"GET /a HTTP/1.1"`)), nil},
		{"a server's own messages", lines("2024/01/31 12:00:00 [notice] 1#1: start worker processes"), nil},
		{"which --format int32le reads", strings.Repeat("\x01\x02\x00\x00\x03\x01\x00\x00\x05\x00\x01\x00", 50), nil},
		{"lcs of version 9", lcs(9), nil},
		{"has 2 lcs records, and its header says 3", lcs(2)[:8192+2*28], nil},
		{"last int64be record has 4 of 8 bytes", "abcdefghijkl", format("int64be")},
	} {
		_, err := tryRead(t, oneFile(c.text), c.option)
		expectRefusal(t, err, c.cause)
	}
	if notices := read(t, oneFile(counted)).Notices; strings.Contains(fmt.Sprint(notices), "--delay-unit") {
		t.Errorf("a counter is offered as a time: %q", notices)
	}
}

func TestHintsLeadToTheRightReading(t *testing.T) {
	for _, c := range []struct {
		hint, text string
		columns    []string
	}{
		{"perhaps --column size=4", generate("", func(i int) string { return fmt.Sprint(i, someKey(i), 0, sizeOf(i)) }), []string{"size=4"}},
		{
			"perhaps --column key=2 --column size=4",
			generate("", func(i int) string { return fmt.Sprintf("x,%d,0,%d", someKey(i), sizeOf(i)) }),
			[]string{"key=2", "size=4"},
		},
	} {
		_, err := tryRead(t, oneFile(c.text))
		expectRefusal(t, err, c.hint)
		r := read(t, oneFile(c.text), columns(c.columns...))
		expect(t, "objects and first size", []int{r.Info.Objects, int(r.Sizes[0])}, []int{101, sizeOf(0)})
	}
	expect(t, "objects with a late field named", read(t, oneFile(lateQuery("args")), columns("query=args")).Info.Objects, 11)
	expect(t, "objects with a field that Akamai omits", read(t, oneFile(lateQuery("queryStr"))).Info.Objects, 11)
}

func TestAClientIsTheSameOnAnyPort(t *testing.T) {
	r := read(t, oneFile(lines("key,client", "a,192.0.2.1:1", "a,192.0.2.1", "a,[2001:db8::1]:1", "a,2001:db8::1", "a,2001:db8::2", "a,app:1", "a,app:2")))
	expect(t, "clients", r.Clients, []uint32{0, 0, 1, 1, 2, 3, 4})
}

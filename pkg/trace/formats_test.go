package trace_test

import (
	"encoding/binary"
	"slices"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/pkg/trace"
)

// noon is 2024-01-31T12:00:00Z in microseconds.
const noon = 1706702400e6

type formatCase struct {
	name, format, text string
	option             option
	// requests, drops and notice are what must come of text.
	requests, drops, notice string
	firstTime               int64
}

func oracle(records ...[3]uint64) string {
	var data []byte
	for _, r := range records {
		data = binary.LittleEndian.AppendUint32(data, uint32(r[0]))
		data = binary.LittleEndian.AppendUint64(data, r[1])
		data = binary.LittleEndian.AppendUint32(data, uint32(r[2]))
		data = binary.LittleEndian.AppendUint64(data, 1<<64-1)
	}
	return string(data)
}

func s3Line(operation, key, request, figures string) string {
	return "79a5 media [31/Jan/2024:12:00:00 +0000] 192.0.2.1 - 3E57 " + operation + " " + key + ` "` + request + ` HTTP/1.1" ` + figures + ` 9 "-" "curl/8" -`
}

var serverLogs = []formatCase{
	{
		name: "squid", format: "squid", firstTime: noon,
		text: lines(
			squidLine(40, "TCP_MISS/200", 1000, "GET http://example.com/a b"),
			squidLine(1, "TCP_HIT/200", 1256, "GET http://example.com/a b"),
			squidLine(2, "TCP_HIT/200", 50, "GET http://example.com/a c"),
			squidLine(7, "TCP_MISS/304", 200, "GET http://example.com/a b"),
			squidLine(70, "TCP_REFRESH_MODIFIED/200", 1257, "GET http://example.com/a b"),
			squidLine(9, "TCP_MISS_ABORTED/200", 10, "GET http://example.com/d"),
			squidLine(0, "TCP_DENIED/403", 10, "GET http://example.com/d"),
			squidLine(0, "UDP_MISS/000", 10, "ICP_QUERY http://example.com/d"),
			squidLine(5, "TCP_MISS/200", 10, "GET http://example.com/e?")),
		requests: "0:1000+40000 0:1000+40000 1:50 0:1000+40000 0:1257+70000", drops: "UDP=1, aborted=1, denied=1, query cut off=1",
	},
	{
		name: "common", format: "common", firstTime: noon,
		text: lines(
			commonLine("GET /a", "304 0"), commonLine("GET /a", "200 100"), commonLine("GET /a", "304 0"), commonLine("GET /a", "200 101"),
			commonLine("GET /a", "206 7"), commonLine("GET /a", "200 -"), commonLine("GET /a", "200"), commonLine("GET /b c", "206 7"),
			commonLine(`GET /"d" e`, "200 0"), commonLine("POST /a", "200 1"), commonLine("GET /big", "200 5000000000"),
			`2001:db8::1 - - [31/Jan/2024:12:00:00 +0000] "-" 400 0`),
		requests: "0:100 0:100 0:101 0:101/7 0:101 0:101 U1:7 2:1 3:5000000000", drops: "method POST=1, no URL=1, no known size=1",
	},
	{
		name: "day of the month", format: "common", firstTime: 86403e6, requests: "0:5 1:6",
		text: lines(`a.example [02:00:00:03] "GET /a HTTP/1.0" 200 5`, `a.example [02:00:00:01] "GET /b" 200 6`),
	},
	{
		name: "virtual hosts", format: "combined", firstTime: noon, requests: "0:5 1:6 0:5", notice: "virtual host",
		text: lines(
			"a.example.com:80 "+commonLine("GET /", `200 5 "-" "curl"`), "b.example.com:80 "+commonLine("GET /", `200 6 "-" "curl`),
			"a.example.com:80 "+commonLine("GET /", `200 5 "-" "curl"`)),
	},
	{
		name: "addresses and names that are no virtual host", format: "common", firstTime: noon, requests: "0:5 0:5 0:5",
		text: lines("192.0.2.7, "+commonLine("GET /", "200 5"), "192.0.2.8 "+commonLine("GET /", "200 5"),
			`a.example - Jo Doe [31/Jan/2024:13:00:00 +0100] "GET / HTTP/1.1" 200 5`),
	},
	{
		name: "trailing time and cache status", format: "combined", firstTime: noon, requests: "0:5 1:6+250000 1:6+250000 2:7+100000",
		text: lines(
			commonLine("GET /a", `200 5 "-" "MISS 9.999" 0.001 HIT`), commonLine("GET /b", `200 6 "-" "curl" 0.250 MISS`),
			commonLine("GET /b", `200 6 "-" "curl" 0.000 HIT`), commonLine("GET /c", `200 7 "-" "curl" rt=0.300 urt="0.100" cs=EXPIRED`)),
	},
	{
		name: "trailing time alone", format: "combined", firstTime: noon, requests: "0:5+250000", notice: "no cache status",
		text: lines(commonLine("GET /a", `200 5 "-" "curl" 0.250`)),
	},
	{
		name: "trailing time left out", format: "combined", firstTime: noon, requests: "0:5", option: columns("delay=none"),
		text: lines(commonLine("GET /a", `200 5 "-" "curl" 0.250`)),
	},
	{
		name: "trailing whole number", format: "combined", firstTime: noon, requests: "0:5", notice: "--delay-unit",
		text: lines(commonLine("GET /a", `200 5 "-" "curl" 250`)),
	},
	{
		name: "trailing whole number with a unit", format: "combined", firstTime: noon, requests: "0:5+250",
		text: lines(commonLine("GET /a", `200 5 "-" "curl" 250`)), option: func(o *trace.Options) { o.DelayUnit = "us" },
	},
	{
		name: "cloudfront", format: "w3c", firstTime: noon, requests: "0:900+125000 0:900+125000 1:900",
		text: lines("#Version: 1.0",
			"#Fields: date time sc-bytes c-ip cs-method cs(Host) cs-uri-stem sc-status cs-uri-query x-edge-result-type cs-bytes time-taken",
			"2024-01-31\t12:00:00\t900\t192.0.2.1\tGET\texample.com\t/a\t200\t-\tMiss\t77\t0.125",
			"2024-01-31\t12:00:01\t910\t192.0.2.1\tGET\texample.com\t/a\t200\t-\tHit\t77\t0.001",
			"2024-01-31\t12:00:02\t900\t192.0.2.1\tGET\texample.com\t/a\t200\tv=2\tRefreshHit\t77\t0.050"),
	},
	{
		name: "iis with changing fields", format: "w3c", firstTime: noon, requests: "0:900+15000 1:70+3000 0:900+20000",
		text: lines("#Software: Microsoft Internet Information Services 10.0",
			"#Fields: date time cs-method cs-uri-stem sc-status sc-bytes time-taken", "2024-01-31 12:00:00 GET /a 200 900 15",
			"#Date: 2024-01-31 12:00:01", "#Fields: time-taken sc-bytes date time sc-status cs-uri-stem cs-method",
			"3 70 2024-01-31 12:00:01 200 /b GET", "20 900 2024-01-31 12:00:02 200 /a GET"),
	},
	{
		name: "nginx json", format: "json", firstTime: noon, requests: "0:5+300000 0:5+300000 1:5",
		text: lines(
			`{"time_iso8601":"2024-01-31T13:00:00+01:00","remote_addr":"192.0.2.1","host":"example.com","request":"GET /é HTTP/1.1","status":"200","body_bytes_sent":"5","request_time":"0.9","upstream_response_time":"0.100, 0.200"}`,
			`{"status":200,"body_bytes_sent":5,"time_iso8601":"2024-01-31T12:00:00Z","host":"example.com","request":"GET \/\u00e9 HTTP/1.1"}`,
			`{"status":200,"body_bytes_sent":5,"time_iso8601":"2024-01-31T12:00:00Z","host":"www.example.com","request":"GET /é HTTP/1.1"}`),
	},
	{
		name: "caddy", format: "json", firstTime: noon + 250001, requests: "0:64+2000", notice: "no cache status",
		text: lines(`{"ts":1706702400.250001,"request":{"remote_ip":"192.0.2.1","method":"GET","host":"example.com","uri":"/a","size":9,` +
			`"headers":{"Content-Length":["3"]}},"bytes_read":3,"duration":0.002,"size":64,"status":200,"resp_headers":{"Date":["x"]}}`),
	},
	{
		name: "cloudflare", format: "json", firstTime: noon, requests: "0:800+45000 0:800+45000",
		text: lines(
			`{"ClientRequestHost":"example.com","ClientRequestMethod":"GET","ClientRequestURI":"/a","ClientRequestBytes":7,"EdgeResponseBytes":800,"EdgeResponseStatus":200,"EdgeStartTimestamp":1706702400000000000,"CacheCacheStatus":"miss","OriginResponseDurationMs":45}`,
			`{"ClientRequestHost":"example.com","ClientRequestMethod":"GET","ClientRequestURI":"/a","ClientRequestBytes":7,"EdgeResponseBytes":803,"EdgeResponseStatus":200,"EdgeStartTimestamp":1706702401000000000,"CacheCacheStatus":"hit","OriginResponseDurationMs":0}`),
	},
	{
		name: "fastly in microseconds", format: "json", firstTime: noon, requests: "0:5+80000 1:5", notice: "microseconds",
		text: lines(
			`{"timestamp":"2024-01-31 12:00:00","time_elapsed":80000.0,"request":"GET","url":"/a","response_status":"200","response_body_size":5,"response_cache":"MISS, MISS"}`,
			`{"timestamp":"2024-01-31 12:00:00","time_elapsed":900.0,"request":"GET","url":"/b","response_status":"200","response_body_size":5,"response_cache":"MISS, HIT"}`),
	},
	{
		name: "json fields by name", format: "json", requests: "0:5 1:6", option: columns("key=a.name", "size=a.weight"),
		text: lines(`{"a":{"name":"x","weight":"5"}}`, `{"a":{"weight":6,"name":"y"}}`),
	},
	{
		name: "s3", format: "s3", firstTime: noon, requests: "0:900+12000 0:900/10+12000 1:800+5000 W0:900+12000", drops: "other method=1",
		text: lines(
			s3Line("REST.GET.OBJECT", "a.jpg", "GET /a.jpg?X-Amz-Signature=1", "200 - 900 900 12"),
			s3Line("REST.GET.OBJECT", "a.jpg", "GET /media/a.jpg?X-Amz-Signature=2", "206 - 10 900 3"),
			s3Line("REST.GET.OBJECT", "a.jpg", "GET /a.jpg?versionId=7", "200 - 800 800 5"),
			s3Line("REST.GET.ACL", "b.jpg", "GET /b.jpg?acl", "200 - 50 - 5"),
			s3Line("REST.PUT.OBJECT", "a.jpg", "PUT /a.jpg", "200 - - 900 5")),
	},
	{
		name: "nginx log_format", format: "log-format", firstTime: noon, requests: "0:5+600000 0:5+600000 1:5",
		option: logFormat("log_format main '$time_local $upstream_response_time $upstream_cache_status '\n  '\"$request_method ${host}$uri$is_args$args\" $status $body_bytes_sent';"),
		text: lines(
			`31/Jan/2024:12:00:00 +0000 0.100, 0.200 : 0.300 MISS "GET example.com/a?x=1" 200 5`,
			`31/Jan/2024:12:00:00 +0000 - HIT "GET example.com/a?x=1" 200 5`, `31/Jan/2024:12:00:00 +0000 - HIT "GET example.com/a" 200 5`),
	},
	{
		name: "apache LogFormat", format: "log-format", firstTime: noon, requests: "0:5+1500",
		option: logFormat(`LogFormat "%D %h %l %u %t \"%r\" %>s %b \"%{User-Agent}i\"" timed`),
		text:   lines("1500 " + commonLine(`GET /a\"b`, `200 5 "curl"`)),
	},
}

var tables = []formatCase{
	{name: "time id size", format: "time-id-size", text: lines("1 7 50", "2\t07 0", " 3  7 51"), requests: "0:50 1:1 0:51", firstTime: 1e6},
	{name: "time id size and more", format: "time-id-size", text: lines("1 7 50 2", "2 8 60 2"), requests: "0:50 1:60", firstTime: 1e6, notice: "first three"},
	{name: "keys", format: "keys", text: lines("key", "a", "b", "# note", "a", "#b"), requests: "0:1 1:1 0:1 2:1", notice: "no sizes"},
	{
		name: "the largest numbers", format: "keys", requests: "0:1 1:1 2:1 0:1",
		text: lines("18446744073709551615", "18446744073709551616", "0", "18446744073709551615"),
	},
	{name: "lis", format: "lis", text: lines("10 3 0 0", "11 3 0 1"), requests: "0:1 1:1 2:1 1:1 2:1 3:1"},
	{
		name: "oracleGeneral", format: "oracleGeneral", requests: "0:4294967295 1:1 0:9", firstTime: 0xfeff * 1e6,
		text: oracle([3]uint64{0xfeff, 1<<64 - 1, 1<<32 - 1}, [3]uint64{0xff00, 0, 0}, [3]uint64{0xff00, 1<<64 - 1, 9}),
	},
	{
		name: "csv", format: "csv", requests: "0:5+250000 1:6 0:5+250000 2:7", firstTime: 5e5,
		text: lines("time,key,size,delay,client,host", "0.5,1,5,0.25,0,0", `1,"a,""b""",6,,1,0`, "2,1,5,,0,1", "3,\"a\nb\",7,,0,0"),
	},
	{
		name: "a spreadsheet", format: "csv", requests: "0:1200+1500 1:7+2000", firstTime: noon, notice: "above the header",
		text: lines("Size report;;;;", "", "Date;Time;URL;Object Size;Latency (ms)", "31.01.2024;12:00:00;/a;1 200;1,500", ";;;;", "31.01.2024;12:00:01;/b;7;2"),
	},
	{
		name: "separators that shift nothing", format: "csv", requests: "0:5 1:200 0:5",
		text: lines("url,status,size,agent,", "/a,200,5,x,", "/b,200,200,,", "/a,200,5,Mozilla (KHTML, like Gecko),"),
	},
	{name: "thousands", format: "csv", text: lines("key,size,delay_ms", `a,"1,200","1,500"`), requests: "0:1200+1500000"},
	{name: "thousands and a fraction", format: "csv", text: lines("key,size,delay_ms", `a,5,"1,086.5"`), requests: "0:5+1086500"},
	{name: "spaced thousands and a fraction", format: "csv", text: lines("key;size;delay_ms", "a;5;1 086,5"), requests: "0:5+1086500"},
	{name: "exponents", format: "csv", text: lines("key,size", "a,1e+05", "b,5.013E+03"), requests: "0:100000 1:5013"},
	{name: "units by suffix", format: "tsv", text: lines("Key\tSIZE\tlatencyUs\ttime_ms", "a\t5\t70\t1500"), requests: "0:5+70", firstTime: 15e5},
	{name: "a delay of unknown unit", format: "csv", text: lines("key,size,latency", "a,5,70"), requests: "0:5", notice: "--delay-unit"},
	{name: "two sizes", format: "csv", text: lines("key,responseSize,objectSize", "a,5,70"), requests: "0:70/5", notice: `not "responseSize"`},
	{name: "size in a unit", format: "csv", text: lines("key,size_kib", "a,1.5"), requests: "0:1536", option: columns("size=2")},
	{name: "columns by number", format: "csv", text: lines("x|9|a", "x|8|b"), requests: "0:9 1:8", option: columns("key=3", "size=2")},
	{name: "numbers under a header", format: "csv", text: lines("wer,wieviel", "a,9"), requests: "0:9", option: columns("key=1", "size=2")},
	{
		name: "method and status under other names", format: "csv", requests: "0:5", drops: "method POST=1, status 404=1", notice: "going by its values",
		text: lines("url,how,outcome,size", "/a,GET,200,5", "/b,POST,200,6", "/c,GET,404,7"),
	},
	{name: "URLs with commas", format: "keys", text: lines("/a,b", "/c", "/a,b", "/d", "/e,f,g"), requests: "0:1 1:1 0:1 2:1 3:1"},
	{name: "a repeated header", format: "csv", text: lines("key,size", "a,9", "key,size", "a,9"), requests: "0:9 0:9"},
	{
		name: "host as the client", format: "tsv", requests: "0:5 0:5", notice: "taken for the client",
		text: lines("host\tlogname\turl\tresponse\tbytes", "a.example\t-\t/\t200\t5", "b.example\t-\t/\t200\t5"),
	},
	{
		name: "host as the server", format: "csv", requests: "0:5 1:5", notice: "taken for the server",
		text: lines("host,path,bytes", "a.example.com,/,5", "b.example.com,/,5"),
	},
	{
		name: "twitter", format: "twitter", requests: "L0:1 W0:13~60 0:13~60 D0:13 L0:13~60", notice: "read of size 0",
		text: lines("0,abc,3,0,1,get,0", "0,abc,3,10,1,set,60", "1,abc,3,10,1,get,0", "1,abc,3,0,1,delete,0", "2,abc,3,0,2,gets,0"),
	},
	{
		name: "cachelib", format: "cachelib", requests: "0:14 0:14 0:14 W1:25 1:25", notice: "op_count",
		text: lines("key,op,size,op_count,key_size", "1,GET,10,3,4", "2,SET,20,1,5", "2,GET,20,1,5"),
	},
}

func allFormatCases() []formatCase {
	return slices.Concat(serverLogs, tables, realCaches, proxyLogs, storeTraces)
}

func TestFormats(t *testing.T) {
	for _, c := range allFormatCases() {
		t.Run(c.name, func(t *testing.T) {
			r := read(t, oneFile(c.text), c.option)
			expect(t, "format", r.Formats[0].Format, c.format)
			expect(t, "requests", r.requests(), c.requests)
			expect(t, "drops", r.drops(), c.drops)
			expect(t, "first time", r.Info.FirstTime, c.firstTime)
			expectNotice(t, r, c.notice)
			if c.format != "log-format" {
				named := read(t, oneFile(c.text), c.option, format(strings.ToUpper(c.format)))
				expect(t, "with the format named", named.Batch, r.Batch)
			}
		})
	}
}

func TestTimeSpellings(t *testing.T) {
	for spelling, want := range map[string]int64{
		"1706702400": noon, "1706702400.000001": noon + 1, "1706702400123": noon + 123000, "1706702400123456": noon + 123456,
		"1706702400123456000": noon + 123456, "1.7067024e9": noon, "20240131120000": noon, "1,706,702,400": noon,
		"2024-01-31T12:00:00Z": noon, "2024-01-31 17:30:00.5+05:30": noon + 5e5, "2024-01-31T07:00:00-0500": noon,
		"2024-01-31 12:00:00,250": noon + 25e4, "2024/01/31 12:00": noon, "2024-01-31 12:00:00 +0000 UTC": noon,
		"[31/Jan/2024:13:00:00 +0100]": noon, "Wed, 31 Jan 2024 12:00:00 GMT": noon, "Wed Jan 31 12:00:00 2024": noon,
		"January 31, 2024 12:00:00 PM": noon, "1/31/2024 12:00:00 AM": noon - 12*3600e6, "31/01/2024 12:00:00": noon,
	} {
		r, err := tryRead(t, oneFile(lines("time,key", `"`+spelling+`",a`)))
		if err != nil || r.Times[0] != want {
			t.Errorf("%s is %v (%v), want %d", spelling, r.Times, err, want)
		}
	}
	for _, spelling := range []string{"2024-02-30 12:00:00", "2024-01-31 25:00:00", "2024-01-31 12:00:00 CST", "12:00:00", "noon", "-5"} {
		_, err := tryRead(t, oneFile(lines("time,key", spelling+",a")))
		expectRefusal(t, err, "the time is not")
	}
}

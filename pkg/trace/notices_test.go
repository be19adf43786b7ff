package trace_test

import (
	"encoding/binary"
	"fmt"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/pkg/trace"
)

func numberedLines(n int, line func(i int) string) string {
	var text strings.Builder
	for i := range n {
		text.WriteString(line(i) + "\n")
	}
	return text.String()
}

func TestDoubtfulInputGetsANoticeAndSoundInputNone(t *testing.T) {
	sized := func(step int) string {
		return numberedLines(40, func(i int) string { return commonLine("GET /a", fmt.Sprint("200 ", 5000+i%2*step)) })
	}
	hosted := func(field string, hosts int) string {
		return numberedLines(4, func(i int) string { return commonLine("GET /a", `200 5 "-" "curl" `) + fmt.Sprintf(field, i%hosts) })
	}
	keys := func(distinct int) string {
		return numberedLines(40, func(i int) string { return fmt.Sprint("word", i%distinct) })
	}
	for name, c := range map[string]struct{ doubtful, sound, want string }{
		"a cut size":         {commonLine("GET /a", "200 51"), commonLine("GET /a", "200 5120\n"), "last line of log has no line end"},
		"a cut row":          {"key,size\na,51", "key,size\r\na,5120\r\n# end", "no line end"},
		"JSON shows its end": {"1 7 51", `{"key":"a","size":5120}`, "no line end"},
		"days for seconds":   {lines("time,key", "45322.5,a"), lines("time,key", "45322,a"), "a spreadsheet's count of days"},
		"a list of words":    {keys(40), keys(39), "No object is requested twice"},
		"headers in sizes":   {sized(256), sized(257), "39 requests are misses"},
		"a trailing host":    {hosted(`"-" "w%d.example.com"`, 2), hosted(`"w%d.example.com"`, 1), "host names trail"},
		"a labelled host":    {hosted(`host="w%d.example.com"`, 2), hosted("192.0.2.%d:80", 2), "host names trail"},
	} {
		t.Run(name, func(t *testing.T) {
			expectNotice(t, read(t, oneFile(c.doubtful)), c.want)
			if notices := read(t, oneFile(c.sound)).Notices; strings.Contains(strings.Join(notices, "\n"), strings.TrimPrefix(c.want, "39 ")) {
				t.Errorf("sound input gets %q", notices)
			}
		})
	}
}

func TestLookalikesAreReadRight(t *testing.T) {
	revalidated := func(size string) string {
		return lines(commonLine("GET /a", "200 5301"), commonLine("GET /a", "304 "+size), commonLine("GET /a", "200 5300"))
	}
	const fourColumns = "1 2 50 1\n2 2 50 1\n"
	for name, c := range map[string]struct {
		file, text, want string
		option           option
	}{
		"Debian's Apache":   {text: revalidated("180"), want: "0:5301 0:5301 0:5301"},
		"sizes of bodies":   {text: revalidated("0"), want: "0:5301 0:5301 0:5300"},
		"a list":            {file: "trace.list", text: fourColumns, want: "0:50 0:50"},
		"a folder of .lis":  {file: "old.lis/trace", text: fourColumns, want: "0:50 0:50"},
		"a .lis":            {file: "P1.LIS.gz", text: fourColumns, want: "0:1 1:1 1:1 2:1"},
		"url without query": {text: lines("url,request_uri,size", "/a,/a?v=1,5", "/a,/a?v=2,5"), want: "0:5 1:5"},
		"Google Cloud": {
			text: lines(`{"httpRequest":{"requestUrl":"/a","responseSize":"501"}}`, `{"httpRequest":{"requestUrl":"/a","responseSize":"502"}}`),
			want: "0:501 0:501",
		},
		"Caddy's console": {
			text: lines("2024/01/31 12:00:00.000\t\x1b[34mINFO\x1b[0m\thttp.log.access.log0\thandled request\t" + `{"request": {"uri": "/a"}, "size": 5}`),
			want: "0:5",
		},
		"fields after the format": {
			text: lines("/a 5 example.com 0.1", "/a 5 example.com 0.2"), want: "0:5 0:5", option: logFormat("$request_uri $body_bytes_sent $host"),
		},
	} {
		t.Run(name, func(t *testing.T) {
			expect(t, "requests", read(t, oneSource(file(c.file, c.text)), c.option).requests(), c.want)
		})
	}
}

func TestAnArrayOfNumbersIsNotOracleGeneral(t *testing.T) {
	_, err := tryRead(t, oneFile(strings.Repeat("\x07\x00\x00\x00", 600)))
	expectRefusal(t, err, "binary")
}

func TestOracleGeneralCutBetweenRecords(t *testing.T) {
	const records, objects, length = 30_000, 7, 24
	for first := range uint64(2) {
		var data []byte
		for i := range uint64(records) {
			data = append(data, oracle([3]uint64{i, i % objects, 50})...)
			if i+objects < records {
				binary.LittleEndian.PutUint64(data[len(data)-8:], first+i+objects)
			}
		}
		expect(t, "whole", read(t, oneFile(string(data))).Kept, records)
		for _, kept := range []int64{100, 8192, 10_923, records - 1} {
			cut := oneFile(string(data[:kept*length]))
			_, err := tryRead(t, cut)
			expectRefusal(t, err, fmt.Sprintf("cut off: it has %d oracleGeneral records", kept))
			expect(t, "with a limit", read(t, cut, func(o *trace.Options) { o.Limit = kept }).Kept, kept)
		}
	}
}

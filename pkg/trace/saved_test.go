package trace_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func compressor(wrap func(io.Writer) io.WriteCloser) func(string) string {
	return func(text string) string {
		var out bytes.Buffer
		w := wrap(&out)
		must(io.WriteString(w, text))
		must(0, w.Close())
		return out.String()
	}
}

var (
	gzipped = compressor(func(w io.Writer) io.WriteCloser { return gzip.NewWriter(w) })
	zstded  = compressor(func(w io.Writer) io.WriteCloser { return must(zstd.NewWriter(w, zstd.WithEncoderConcurrency(1))) })
	xzed    = compressor(func(w io.Writer) io.WriteCloser {
		return must(xz.WriterConfig{DictCap: 4096, BlockSize: 64}.NewWriter(w))
	})
)

// bzipped is "key,size\na,5\nb,6\na,5\n"; Go has no bzip2 writer.
var bzipped = string(must(hex.DecodeString("425a683931415926535989e5fb99000008d980001000040300322808302000310340d01a43d09b25122452b8b869f8a7a2ee48a70a12113cbf7320")))

func inHalves(form func(string) string) func(string) string {
	return func(text string) string { return form(text[:len(text)/2]) + form(text[len(text)/2:]) }
}

func encoded(e encoding.Encoding) func(string) string {
	return func(text string) string { return must(e.NewEncoder().String(text)) }
}

func eachLine(change func(string) string) func(string) string {
	return func(text string) string {
		var out strings.Builder
		for line := range strings.Lines(text) {
			out.WriteString(change(strings.TrimSuffix(line, "\n")) + "\n")
		}
		return out.String()
	}
}

func prefixed(prefix string) func(string) string {
	return eachLine(func(line string) string { return prefix + line })
}

var compressedForms = map[string]func(string) string{
	"gzip": gzipped, "zstd": zstded, "xz": xzed,
	"gzip members": inHalves(gzipped), "zstd frames": inHalves(zstded), "xz streams": inHalves(xzed),
	"gzip twice": func(text string) string { return gzipped(gzipped(text)) },
}

var textForms = map[string]func(string) string{
	"BOM":                 func(text string) string { return "\ufeff" + text },
	"UTF-16LE":            encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
	"UTF-16BE":            encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
	"UTF-16 without mark": encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
	"UTF-32":              encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
	"CRLF":                strings.NewReplacer("\n", "\r\n").Replace,
	"CR":                  strings.NewReplacer("\n", "\r").Replace,
	"empty rows":          func(text string) string { return "\n \n" + text + "\n\t\n" },
	"no final newline":    func(text string) string { return strings.TrimSuffix(text, "\n") },
	"a comment":           func(text string) string { return "# saved by hand\n" + text },
	"a hole":              func(text string) string { return strings.Repeat("\x00", 10000) + text },
	"Kubernetes":          prefixed("2024-01-31T12:00:00.123456789Z stdout F "),
	"kubectl":             prefixed("[pod/web-1/nginx] "),
	"Docker JSON": eachLine(func(line string) string {
		return fmt.Sprintf(`{"log":%s,"stream":"stdout","time":"2024-01-31T12:00:00Z"}`, must(json.Marshal(line+"\n")))
	}),
}

// These prefixes could be a table's own columns, so they are removed from server logs only.
var serverLogForms = map[string]func(string) string{
	"Compose":           prefixed("web-1  | "),
	"Compose in colour": prefixed("\x1b[36mweb_1  |\x1b[0m "),
	"timestamps":        prefixed("2024-01-31T12:00:00.123456789Z "),
	"Compose with time": prefixed("web-1  | 2024-01-31T12:00:00.123456789Z "),
	"Fastly's syslog":   prefixed("<134>2024-01-31T12:00:00Z cache-lhr1 logs[12]: "),
	"syslog":            prefixed("Jan  3 12:00:00 edge1 nginx[12]: "),
}

func TestSavedFormsGiveTheCleanResult(t *testing.T) {
	for i, c := range allFormatCases() {
		clean := read(t, oneFile(c.text), c.option)
		forms := []map[string]func(string) string{compressedForms}
		if !isBinary(c.format) {
			forms = append(forms, textForms)
		}
		if i < len(serverLogs) && c.format != "log-format" {
			forms = append(forms, serverLogForms)
		}
		for _, group := range forms {
			for name, form := range group {
				text := c.text
				if c.name == "csv" { // a line break within a cell does not survive a prefix
					text = strings.Replace(text, "a\nb", "ab", 1)
				}
				saved, err := tryRead(t, oneFile(form(text)), c.option)
				if err != nil {
					t.Errorf("%s as %s: %v", c.name, name, err)
					continue
				}
				expect(t, c.name+" as "+name, saved.Batch, clean.Batch)
				expect(t, c.name+" as "+name, saved.Dropped, clean.Dropped)
			}
		}
	}
}

func TestBzip2(t *testing.T) {
	expect(t, "requests", read(t, oneFile(bzipped+bzipped)).requests(), "0:5 1:6 0:5 0:5 1:6 0:5")
}

func TestOddBytesInALine(t *testing.T) {
	long := "/" + strings.Repeat("x", 900_000)
	r := read(t, oneFile(lines(
		commonLine("GET /caf\xe9", "200 5"), commonLine("GET /caf\xe8", "200 5"), commonLine("GET /caf\xe9", "200 5 \"-\" \"\x00\x01\xff\""),
		commonLine("GET "+long+"a", "200 6"), commonLine("GET "+long+"b", "200 6"), "\x00\x00"+commonLine("GET "+long+"a", "200 6"))))
	expect(t, "requests", r.requests(), "0:5 1:5 0:5 2:6 3:6 2:6")
}

func TestEveryCutIsAnError(t *testing.T) {
	text := strings.Repeat("1 7 50\n1 8 60\n1 9 70\n", 10)
	for name, whole := range map[string]string{"gzip": gzipped(text), "zstd": zstded(text), "xz": xzed(text), "bzip2": bzipped} {
		for length := len("BZh"); length < len(whole); length++ {
			_, err := tryRead(t, oneFile(whole[:length]))
			expectRefusal(t, err, "the "+name+" data is")
		}
	}
	records := oracle([3]uint64{1, 1, 1}, [3]uint64{2, 2, 2})
	for length := 25; length < len(records); length++ {
		_, err := tryRead(t, oneFile(records[:length]))
		expectRefusal(t, err, "cut off")
	}
	long := gzipped(strings.Repeat(text, 3000))
	_, err := tryRead(t, oneFile(long[:len(long)-4]))
	expectRefusal(t, err, "cut off")
}

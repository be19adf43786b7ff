package trace_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/cachegrid/cachegrid/pkg/trace"
)

// checkAnyInput demands a consistent trace or an error that blames the input.
func checkAnyInput(t *testing.T, text string, changes ...option) {
	t.Helper()
	lenient := func(o *trace.Options) { o.MaxMalformed, o.Limit = 1, 10_000 }
	_, err := tryRead(t, oneFile(text), append(changes, lenient)...)
	_, badInput := errors.AsType[*trace.InputError](err)
	_, badOption := errors.AsType[*trace.OptionError](err)
	if err != nil && !badInput && !badOption {
		t.Errorf("got %T %v, want an InputError", err, err)
	}
}

func fuzzFormat(f *testing.F, name string, alike ...string) {
	f.Helper()
	for _, c := range allFormatCases() {
		for _, seed := range append(alike, name) {
			if c.format == seed {
				f.Add(c.text)
			}
		}
	}
	f.Fuzz(func(t *testing.T, text string) { checkAnyInput(t, text, format(name)) })
}

func FuzzSquid(f *testing.F)         { fuzzFormat(f, "squid") }
func FuzzCombined(f *testing.F)      { fuzzFormat(f, "combined", "common") }
func FuzzW3C(f *testing.F)           { fuzzFormat(f, "w3c") }
func FuzzJSON(f *testing.F)          { fuzzFormat(f, "json") }
func FuzzS3(f *testing.F)            { fuzzFormat(f, "s3") }
func FuzzTable(f *testing.F)         { fuzzFormat(f, "csv", "tsv", "cachelib") }
func FuzzTwitter(f *testing.F)       { fuzzFormat(f, "twitter") }
func FuzzTimeIDSize(f *testing.F)    { fuzzFormat(f, "time-id-size") }
func FuzzKeys(f *testing.F)          { fuzzFormat(f, "keys") }
func FuzzLIS(f *testing.F)           { fuzzFormat(f, "lis") }
func FuzzOracleGeneral(f *testing.F) { fuzzFormat(f, "oracleGeneral") }

func FuzzRedis(f *testing.F)     { fuzzFormat(f, "redis") }
func FuzzMemcached(f *testing.F) { fuzzFormat(f, "memcached") }
func FuzzIBM(f *testing.F)       { fuzzFormat(f, "ibm-cos") }
func FuzzLCS(f *testing.F)       { fuzzFormat(f, "lcs") }

// fuzzFormats is for formats that share an engine.
func fuzzFormats(f *testing.F, names ...string) {
	f.Helper()
	for _, c := range allFormatCases() {
		if i := slices.Index(names, c.format); i >= 0 {
			f.Add(uint8(i), c.text)
		}
	}
	f.Fuzz(func(t *testing.T, i uint8, text string) { checkAnyInput(t, text, format(names[int(i)%len(names)])) })
}

func FuzzProxies(f *testing.F) { fuzzFormats(f, "haproxy", "envoy", "elb", "traefik", "ingress-nginx") }
func FuzzDisksAndBinaryKeys(f *testing.F) {
	fuzzFormats(f, "msr", "alibaba", "spc", "disksim", "int32be", "int32le", "int64be", "int64le")
}

func FuzzLogFormat(f *testing.F) {
	for _, c := range allFormatCases() {
		if c.format == "log-format" {
			f.Add(optionsOf(c.option).LogFormat, c.text)
		}
	}
	f.Fuzz(func(t *testing.T, pattern, text string) { checkAnyInput(t, text, logFormat(pattern)) })
}

func FuzzRead(f *testing.F) {
	for _, c := range allFormatCases() {
		f.Add(c.text)
	}
	for _, forms := range []map[string]func(string) string{compressedForms, textForms, serverLogForms} {
		for _, form := range forms {
			f.Add(form(lines(commonLine("GET /a", "200 5"))))
		}
	}
	f.Add(bzipped)
	f.Fuzz(func(t *testing.T, text string) { checkAnyInput(t, text) })
}

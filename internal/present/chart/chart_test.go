package chart_test

import (
	"bytes"
	"encoding/xml"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/internal/present/chart"
)

const markup = `<script>"&`

func TestAwkwardDataMakesSoundSVG(t *testing.T) {
	format := func(float64) string { return markup }
	for name, series := range map[string][]chart.Series{
		"nothing":     nil,
		"no points":   {{Name: markup}},
		"one point":   {{Name: markup, X: []float64{1}, Y: []float64{0.5}}},
		"all zero":    {{X: []float64{1, 1e15}, Y: []float64{0, 0}}},
		"nearly flat": {{X: []float64{1, 2}, Y: []float64{0.3, 0.30000000000000004}}},
		"one bar":     {{Shape: chart.Bars, X: []float64{1}, Y: []float64{1}}},
	} {
		for _, log := range []bool{false, true} {
			c := chart.Chart{Title: markup, Series: series, X: chart.Axis{Label: markup, Log: log, Format: format}, Y: chart.Axis{Format: format}}
			var file strings.Builder
			if err := c.Write(&file, chart.SVG); err != nil {
				t.Fatal(err)
			}
			for _, svg := range []string{c.Inline(), file.String()} {
				err := xml.Unmarshal([]byte(svg), new(struct{}))
				if err != nil || strings.Contains(svg, "<script") || strings.Contains(svg, "NaN") || strings.Contains(svg, "Inf") {
					t.Errorf("%s, log %v: %v in %s", name, log, err, svg)
				}
			}
		}
	}
}

func TestStylesDifferWithoutColour(t *testing.T) {
	seen := map[string]chart.Style{}
	for style := range chart.Style(chart.Styles) {
		grey := strings.ReplaceAll((chart.Series{Style: style}).Inline(), style.Colour(), "#000000")
		if twin, found := seen[grey]; found || grey == (chart.Series{Style: style}).Inline() {
			t.Errorf("style %d looks like %d, or lacks its colour", style, twin)
		}
		seen[grey] = style
	}
}

func TestEachFormat(t *testing.T) {
	heat := chart.Chart{Heat: &chart.Heat{Columns: []string{"1%"}, Rows: []chart.HeatRow{{Label: "lru", Cells: []chart.HeatCell{{Text: "5%", Share: 1}}}}}}
	for format, magic := range map[chart.Format]string{chart.SVG: "<?xml", chart.PNG: "\x89PNG", chart.PDF: "%PDF"} {
		var file bytes.Buffer
		if err := heat.Write(&file, format); err != nil || !strings.HasPrefix(file.String(), magic) {
			t.Errorf("%s: %v, and a file that starts with %.8q", format, err, file.String())
		}
	}
}

package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/cachegrid/cachegrid/internal/cluster/client"
	"github.com/cachegrid/cachegrid/internal/present/chart"
	"github.com/cachegrid/cachegrid/internal/present/output"
	"github.com/cachegrid/cachegrid/internal/present/report"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// reportFiles is where a report and its charts go.
type reportFiles struct {
	html, charts string
	format       chart.Format
	studies      report.Studies
}

// add checks each path as its flag is read, and so before a long run and not after it.
func (f *reportFiles) add(command *cobra.Command) {
	flags := command.Flags()
	flags.Var(parsedInto(&f.html, "file", "", checkReportPath), "report", "write an HTML report to this file")
	flags.Var(parsedInto(&f.charts, "folder", "", checkChartsPath), "charts", "write each of the report's charts to a file in this folder")
	formats := []chart.Format{chart.SVG, chart.PNG, chart.PDF}
	flags.Var(choiceInto(&f.format, "format", formats...), "chart-format", "the charts' format: svg, png or pdf")
	complete(command, "chart-format", stringsOf(formats))
}

// checkReportPath demands the extension, or `run --report a.log b.log` would overwrite a log.
func checkReportPath(path string) (string, error) {
	if extension := filepath.Ext(path); extension != ".html" && extension != ".htm" {
		return "", errors.New("the name must end in .html")
	}
	return path, checkWritable(filepath.Dir(path))
}

func checkChartsPath(path string) (string, error) {
	if _, err := os.Stat(path); errors.Is(err, os.ErrNotExist) {
		return path, checkWritable(filepath.Dir(filepath.Clean(path)))
	}
	return path, checkWritable(path)
}

func checkWritable(folder string) error {
	probe, err := os.CreateTemp(folder, ".cachegrid-")
	if err != nil {
		return fmt.Errorf("cannot write in %s: %w", folder, errors.Unwrap(err))
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

func (f *reportFiles) wanted() bool { return f.html != "" || f.charts != "" }

// begin starts on what needs only the traces.
func (f *reportFiles) begin(ctx context.Context, api *client.Client, traces []*cachegridv1.Trace) {
	if f.wanted() {
		f.studies = report.Study(ctx, api, traces)
	}
}

func (f *reportFiles) write(ctx context.Context, api *client.Client, results *cachegridv1.GetResultsResponse, found *cachegridv1.Findings) error {
	if !f.wanted() {
		return nil
	}
	gathered, err := report.Gather(ctx, api, results, found, f.studies)
	if err != nil {
		return err
	}
	if f.html != "" {
		if err := writeWhole(f.html, gathered.WriteHTML); err != nil {
			return err
		}
		fmt.Fprintln(os.Stderr, "Wrote the report to", f.html)
	}
	if f.charts == "" {
		return nil
	}
	if err := os.MkdirAll(f.charts, 0o777); err != nil { //nolint:gosec // the umask decides, as for any output
		return err
	}
	charts := gathered.Charts()
	for _, c := range charts {
		if err := writeWhole(filepath.Join(f.charts, c.Name+"."+string(f.format)), func(w io.Writer) error { return c.Write(w, f.format) }); err != nil {
			return err
		}
	}
	fmt.Fprintln(os.Stderr, "Wrote", output.Count(int64(len(charts)), "chart"), "to", f.charts)
	return nil
}

func writeWhole(path string, write func(io.Writer) error) error {
	file, err := createWhole(path)
	if err != nil {
		return err
	}
	defer file.Discard()
	if err := write(file); err != nil {
		return err
	}
	return file.Commit()
}

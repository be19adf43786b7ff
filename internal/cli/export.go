package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/spf13/cobra"

	"github.com/cachegrid/cachegrid/internal/cluster/client"
	"github.com/cachegrid/cachegrid/internal/logs/tracefile"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

func newConvert() *cobra.Command {
	command := &cobra.Command{
		Use:   "convert TRACE... -o FILE",
		Short: "Write a log as CSV or oracleGeneral",
		Long: `Write the requests that a log keeps as CSV, or as the oracleGeneral that libCacheSim reads.
Keys, clients and hosts become numbers.` + traceArgumentHelp,
		Example: `  cachegrid convert access.log -o access.csv
  cachegrid convert 'access.log*' --size-change first -o access.oracleGeneral.bin.zst`,
		Args: needs(1, -1),
	}
	out, logs := addTraceOutput(command), addTraceArgument(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		if err := out.open(args); err != nil {
			return err
		}
		defer out.discard()
		return logs.use(command.Context(), args, out.export)
	}
	return command
}

func newTraceExport() *cobra.Command {
	command := &cobra.Command{
		Use:     "export TRACE -o FILE",
		Short:   "Write a stored trace as CSV or oracleGeneral",
		Example: "  cachegrid trace export edge -o edge.csv.gz",
		Args:    needs(1, 1),
	}
	out := addTraceOutput(command)
	command.RunE = addRemote(command).action(func(ctx context.Context, api *client.Client, args []string) error {
		if err := out.open(nil); err != nil {
			return err
		}
		defer out.discard()
		return out.export(ctx, api, args[0])
	})
	return command
}

// traceOutput is the file that a command writes a trace to.
type traceOutput struct {
	path   string
	format tracefile.Format
	file   *wholeFile
}

func addTraceOutput(command *cobra.Command) *traceOutput {
	o := &traceOutput{}
	command.Flags().StringVarP(&o.path, "out", "o", "", "the `file` to write, or - for standard output; .gz and .zst are compressed")
	command.Flags().Var(parsedInto(&o.format, "format", "", tracefile.ParseFormat),
		"out-format", "csv or oracleGeneral (default oracleGeneral for a name with that or .bin in it, else csv)")
	complete(command, "out-format", tracefile.Formats())
	return o
}

// open refuses what it can before the long work. The logs that are to be read must not be replaced.
func (o *traceOutput) open(logs []string) (err error) {
	if o.path == "" {
		return errors.New("name the file to write with -o, or use -o - for standard output")
	}
	name := strings.ToLower(filepath.Base(o.path))
	switch extension := filepath.Ext(name); extension {
	case ".xz", ".bz2", ".zip", ".lz4":
		return fmt.Errorf("--out: cannot write %s; use .gz or .zst", extension)
	}
	if o.format == "" {
		o.format = formatByName(name)
	}
	if err := refuseToReplace(o.path, logs); err != nil {
		return err
	}
	o.file, err = createWhole(o.path)
	return err
}

func formatByName(name string) tracefile.Format {
	name = strings.TrimSuffix(strings.TrimSuffix(name, ".gz"), ".zst")
	if extension := filepath.Ext(name); extension == ".bin" || extension != ".csv" && strings.Contains(name, "oraclegeneral") {
		return tracefile.Oracle
	}
	return tracefile.CSV
}

func refuseToReplace(path string, logs []string) error {
	target, err := os.Stat(path)
	if err != nil {
		return nil //nolint:nilerr // there is nothing to replace
	}
	sources, _ := findSources(logs) // a log that is not found is reported when it is read
	for _, source := range sources {
		for _, file := range source.Files {
			if log, err := os.Stat(file.Name); err == nil && log.Mode().IsRegular() && os.SameFile(log, target) {
				return fmt.Errorf("--out: %s is one of the logs to read", path)
			}
		}
	}
	return nil
}

func (o *traceOutput) discard() { o.file.Discard() }

func (o *traceOutput) export(ctx context.Context, api *client.Client, trace string) error {
	w, finish, err := compressed(o.file, o.path)
	if err != nil {
		return err
	}
	var notices []string
	_, err = followJob(ctx, "Writing", api.ExportTrace, &cachegridv1.ExportTraceRequest{Trace: trace, Format: string(o.format)},
		func(response *cachegridv1.ExportTraceResponse) error {
			notices = append(notices, response.GetNotices()...)
			_, err := w.Write(response.GetData())
			return err
		})
	if err := cmp.Or(err, finish()); err != nil {
		return err
	}
	printNotices(notices)
	return o.file.Commit()
}

// compressed returns a writer that compresses as the path's extension says.
func compressed(w io.Writer, path string) (_ io.Writer, finish func() error, _ error) {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".gz":
		packer := gzip.NewWriter(w)
		return packer, packer.Close, nil
	case ".zst":
		packer, err := zstd.NewWriter(w)
		return packer, packer.Close, err
	}
	return w, func() error { return nil }, nil
}

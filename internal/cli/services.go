package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"

	"github.com/hashicorp/go-hclog"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/cachegrid/cachegrid/internal/cli/node"
	"github.com/cachegrid/cachegrid/internal/cluster/memory"
	"github.com/cachegrid/cachegrid/internal/engine/units"
	"github.com/cachegrid/cachegrid/services/aggregator"
	"github.com/cachegrid/cachegrid/services/ingest"
	"github.com/cachegrid/cachegrid/services/simulator"
)

// serviceCommand is a command that runs services until it is told to stop.
type serviceCommand struct {
	config                node.Config
	security              serverSecurity
	web                   *webFlags
	listen, metricsListen string
	logLevel, logFormat   string
	allowModules          bool
}

// A servicePart adds something to the node, and its flags to the command.
type servicePart func(*serviceCommand, *pflag.FlagSet)

func newServe() *cobra.Command {
	return newServiceCommand(&cobra.Command{
		Use:   "serve",
		Short: "Run all three services and NATS in one process, with the web page, on one port",
		Example: `  cachegrid serve --data ./data --import-root /var/log/nginx
  grpcurl -plaintext localhost:7070 describe cachegrid.v1.ExperimentService`,
	}, withEmbeddedNATS, withAPI(defaultAddress), withIngest("ingest-memory"), withSimulator, withAggregator, withModules, withWeb)
}

func newIngest() *cobra.Command {
	return newServiceCommand(&cobra.Command{
		Use:     "ingest",
		Short:   "Run the service that parses and stores logs",
		Example: "  cachegrid ingest --nats nats://127.0.0.1:4222 --import-root /var/log/nginx",
	}, withOutsideNATS, withAPI(defaultIngestAddress), withIngest("memory"))
}

func newSimulator() *cobra.Command {
	return newServiceCommand(&cobra.Command{
		Use:     "simulator",
		Short:   "Run a worker that replays cells",
		Example: "  cachegrid simulator --nats nats://127.0.0.1:4222 --slots 4",
	}, withOutsideNATS, withSimulator, withModules)
}

func newAggregator() *cobra.Command {
	return newServiceCommand(&cobra.Command{
		Use:     "aggregator",
		Short:   "Run the service that takes experiments and serves their results",
		Example: "  cachegrid aggregator --nats nats://127.0.0.1:4222 --ingest-server 127.0.0.1:7071",
	}, withOutsideNATS, withAPI(defaultAddress), withAggregator, withModules, withWeb, withRemoteIngest)
}

func withEmbeddedNATS(s *serviceCommand, flags *pflag.FlagSet) {
	flags.StringVar(&s.config.DataDir, "data", "cachegrid-data", "the `folder` that keeps traces, experiments and results")
	s.security.addEmbeddedNATSFlags(flags)
}

func withOutsideNATS(s *serviceCommand, flags *pflag.FlagSet) {
	flags.StringVar(&s.config.NATSURL, "nats", "", "the `URL` of NATS with JetStream, or several with commas (required)")
	flags.IntVar(&s.config.Replicas, "replicas", 0, "the copies of the data, when it is first created (default 3 in a NATS cluster, else 1)")
	s.security.addOutsideNATSFlags(flags)
}

func withAPI(address string) servicePart {
	return func(s *serviceCommand, flags *pflag.FlagSet) {
		flags.StringVar(&s.listen, "listen", address, "the `address` of the API")
		flags.Var(parsedInto(&s.config.Drain, "duration", "2s", units.Duration), "drain", "how long calls may go on after a signal to stop")
		s.security.addAPIFlags(flags)
	}
}

// withIngest takes the name of the budget's flag, since under serve --memory is the worker's.
func withIngest(memoryFlag string) servicePart {
	return func(s *serviceCommand, flags *pflag.FlagSet) {
		c := &ingest.Config{}
		s.config.Ingest = c
		flags.StringVar(&c.ImportRoot, "import-root", "", "the `folder`, or s3://BUCKET/FOLDER, beneath which clients may import logs (default none)")
		flags.StringVar(&c.SpoolDir, "spool-dir", "", "the `folder` that holds archives, Parquet and uploads of several files while they are read (default the temporary folder)")
		flags.Var(bytesInto(&c.MaxUploadBytes, "1TiB"), "max-upload", "the largest upload, as sent")
		flags.IntVar(&c.MaxJobs, "max-jobs", 0, "the most traces analysed, generated or exported at once (default one per core)")
		flags.IntVar(&c.MaxUploads, "max-uploads", 64, "the most uploads at once")
		flags.Var(parsedInto(&c.UploadTimeout, "duration", "10m", units.Duration), "upload-timeout", "end an upload that sends nothing for this long")
		flags.Var(bytesInto(&c.MaxSpoolBytes, ""), "max-spool", "the most that all uploads hold in --spool-dir (default twice --max-upload)")
		flags.Var(bytesInto(&c.MemoryBytes, ""), memoryFlag, "the budget for reading, analysing, generating and exporting traces (default 80% of the cgroup's limit, or of the machine)")
	}
}

func withSimulator(s *serviceCommand, flags *pflag.FlagSet) {
	c := &simulator.Config{}
	s.config.Simulator = c
	flags.IntVar(&c.Slots, "slots", 0, "the most cells replayed at once (default one per core)")
	flags.StringVar(&c.Name, "worker-name", "", "the `name` that appears in this worker's cells (default host and process id)")
	flags.Var(bytesInto(&c.MemoryBytes, ""), "memory", "the budget for cells and the trace cache (default 80% of the cgroup's limit, or of the machine)")
	flags.Var(bytesInto(&c.TraceCacheBytes, ""), "trace-cache", "the memory for traces; a larger one streams (default 512MiB, or a quarter of --memory if that is less)")
}

func withAggregator(s *serviceCommand, flags *pflag.FlagSet) {
	c := &aggregator.Config{}
	s.config.Aggregator = c
	flags.Var(parsedInto(&c.Retention, "duration", "", units.Duration), "retention", "delete experiments, and traces that none uses, after this long, such as 30d (default never)")
	flags.Var(bytesInto(&s.config.StoreLimit, ""), "store-limit", "the most to store, counting one copy (default two thirds of what the disk has for it under serve, else as last set)")
}

func withModules(s *serviceCommand, flags *pflag.FlagSet) {
	flags.BoolVar(&s.allowModules, "allow-modules", false, "take and run clients' policies in WebAssembly; the aggregator and every worker need it")
}

func newServiceCommand(command *cobra.Command, parts ...servicePart) *cobra.Command {
	s := &serviceCommand{}
	fromEnvironment(command.Flags(), func(flags *pflag.FlagSet) {
		for _, add := range parts {
			add(s, flags)
		}
		flags.StringVar(&s.metricsListen, "metrics-listen", "", "serve /metrics, /healthz and /readyz at this `address`, with no token or TLS (default off)")
		flags.Var(choiceInto(&s.logLevel, "level", "info", "debug", "warn", "error"), "log-level", "debug, info, warn or error")
		flags.Var(choiceInto(&s.logFormat, "style", "text", "json"), "log-style", "text or json")
	})
	command.Args = needs(0, 0)
	command.RunE = func(command *cobra.Command, _ []string) error { return s.run(command.Context(), command.Name()) }
	return command
}

func (s *serviceCommand) run(ctx context.Context, name string) error {
	if s.config.NATSURL == "" && s.config.DataDir == "" {
		if name == "serve" {
			return errors.New("--data must name a folder")
		}
		return errors.New("--nats is required; 'cachegrid serve' runs every service with a NATS of its own")
	}
	s.config.Logger = hclog.New(&hclog.LoggerOptions{Level: hclog.LevelFromString(s.logLevel), JSONFormat: s.logFormat == "json"})
	if s.config.Simulator != nil {
		s.config.Simulator.AllowModules = s.allowModules
	}
	if s.config.Aggregator != nil {
		s.config.Aggregator.AllowModules = s.allowModules
	}
	if err := s.security.apply(&s.config); err != nil {
		return err
	}
	if s.config.Ingest != nil || s.config.Aggregator != nil {
		address, err := s.security.admit(&s.config, "listen", s.listen, "token", s.config.Token)
		if err != nil {
			return err
		}
		if s.config.Listener, err = net.Listen("tcp", address.String()); err != nil {
			return fmt.Errorf("--listen: %w", err)
		}
	}
	if s.web != nil {
		release, err := s.web.apply(&s.config, s.listen)
		if err != nil {
			return err
		}
		defer release()
	}
	if s.metricsListen != "" {
		var err error
		if s.config.MetricsListener, err = net.Listen("tcp", s.metricsListen); err != nil {
			return fmt.Errorf("--metrics-listen: %w", err)
		}
	}
	budget := memory.DefaultBudget()
	switch name {
	case "simulator":
		budget = cmp.Or(s.config.Simulator.MemoryBytes, budget)
	case "ingest":
		budget = cmp.Or(s.config.Ingest.MemoryBytes, budget)
	}
	memory.LimitHeap(budget)
	running, err := node.Start(ctx, s.config)
	if err == nil {
		return running.Wait()
	}
	if ctx.Err() != nil {
		return nil // being told to stop while waiting for NATS is no failure
	}
	return err
}

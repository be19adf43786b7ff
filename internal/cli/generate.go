package cli

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/cachegrid/cachegrid/internal/cluster/client"
	"github.com/cachegrid/cachegrid/internal/cluster/wire"
	"github.com/cachegrid/cachegrid/internal/present/output"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/workload"
)

type generateCommand struct {
	request  *cachegridv1.GenerateTraceRequest
	like     []string
	original *traceArgument
	out      *traceOutput
}

func newGenerate() *cobra.Command {
	command := &cobra.Command{
		Use:   "generate",
		Short: "Make a synthetic trace, from parameters or like a log",
		Long: `Make a synthetic trace with the model of Psounis et al., from parameters or --like a TRACE.
A look-alike has none of its original's keys. It goes to the file that -o names, and with --server
it is stored there. The same flags give the same trace on any machine.` + traceArgumentHelp,
		Example: `  cachegrid generate --requests 200000 --objects 20000 -o sample.csv
  cachegrid generate --like access.log --requests 10000000 -o longer.csv.zst
  cachegrid generate --ttl 1m-1h --writes 0.1 --ranges 0.05 -o busy.csv
  cachegrid generate --beta 0.5 --name bursty --server localhost:7070`,
		Args: needs(0, 0),
	}
	p, r, flags := workload.DefaultParameters(), &cachegridv1.GenerateTraceRequest{}, command.Flags()
	r.Requests = flags.Int64("requests", p.Requests, "the number of requests; for a look-alike, the original's unless given")
	r.Objects = flags.Int64("objects", int64(p.Objects), "the number of objects in the catalogue")
	r.Zipf = flags.Float64("zipf", p.Zipf, "the exponent of popularity")
	r.History = flags.Int32("history", int32(p.History), "how many requests back a repeat can reach")
	r.AlphaZipf = flags.Float64("alpha-zipf", p.AlphaZipf, "the exponent with which repeats favour recent requests")
	r.Beta = flags.Float64("beta", p.Beta, "the share of requests that are drawn by popularity; the rest are repeats")
	flags.Float64Var(&r.Drift, "drift", 0, "the probability, at each request, that two objects swap their popularity")
	flags.BoolVar(&r.EqualSizes, "equal-sizes", false, "make every size 1, so that a cache's size counts objects")
	flags.StringVar(&r.Ttl, "ttl", "", "the `TTL` of every object, such as 10m, or a range such as 1m-1h in which each has its own")
	flags.Float64Var(&r.Writes, "writes", 0, "the share of all operations that are writes, on top of the requests")
	flags.Float64Var(&r.Deletes, "deletes", 0, "the share of all operations that are deletes, on top of the requests")
	flags.Float64Var(&r.Ranges, "ranges", 0, "the share of requests that are served only a part of their object")
	flags.Float64Var(&r.NeighbourShare, "neighbour-share", 0, "the share of requests that are for a neighbour of the previous object, in place of repeats")
	r.Neighbours = flags.Int32("neighbours", int32(p.Neighbours), "how many neighbours each object has")
	flags.BoolVar(&r.Fitted, "fitted", false, "give a look-alike the alphas that fit finds, with --history if given, in place of tuned ones")
	r.Seed = flags.Uint64("seed", p.Seed, "the random seed")
	flags.StringVar(&r.Name, "name", "", "a name for the trace on the server")
	g := &generateCommand{request: r, out: addTraceOutput(command)}
	flags.StringArrayVar(&g.like, "like", nil, "take popularity, repeats, sizes and delays from this `TRACE`, read as the flags below say (repeats)")
	g.original = addTraceArgument(command)
	command.RunE = g.run
	return command
}

// unsetUnlessGiven leaves a field's default to the server, which must know what was asked for.
func unsetUnlessGiven[T any](flags *pflag.FlagSet, name string, field **T) {
	if !flags.Changed(name) {
		*field = nil
	}
}

func (g *generateCommand) check(flags *pflag.FlagSet) error {
	r := g.request
	unsetUnlessGiven(flags, "requests", &r.Requests)
	unsetUnlessGiven(flags, "objects", &r.Objects)
	unsetUnlessGiven(flags, "zipf", &r.Zipf)
	unsetUnlessGiven(flags, "history", &r.History)
	unsetUnlessGiven(flags, "alpha-zipf", &r.AlphaZipf)
	unsetUnlessGiven(flags, "beta", &r.Beta)
	unsetUnlessGiven(flags, "neighbours", &r.Neighbours)
	if len(g.like) > 0 {
		r.Like = g.like[0]
	} else if flag := g.original.readFlagGiven(); flag != "" {
		return fmt.Errorf("--%s says how to read the log of --like, which is not given; for the new trace see --out-format and --equal-sizes", flag)
	}
	if g.out.path == "" && g.original.cluster.embedded() {
		return errors.New("name a file with -o, or a cluster with --server")
	}
	_, err := wire.ToParameters(r)
	return err
}

func (g *generateCommand) run(command *cobra.Command, _ []string) error {
	if err := g.check(command.Flags()); err != nil {
		return err
	}
	if g.out.path != "" {
		if err := g.out.open(g.like); err != nil {
			return err
		}
		defer g.out.discard()
	}
	if len(g.like) > 0 {
		return g.original.use(command.Context(), g.like, g.generate)
	}
	return g.original.cluster.use(command.Context(), func(ctx context.Context, api *client.Client) error { return g.generate(ctx, api, "") })
}

func (g *generateCommand) generate(ctx context.Context, api *client.Client, like string) error {
	g.request.Like = like
	last, err := followJob(ctx, "Generating", api.GenerateTrace, g.request, nil)
	if err != nil {
		return err
	}
	if g.out.path == "" {
		return output.Trace(os.Stdout, last.GetTrace())
	}
	if err := output.Trace(os.Stderr, last.GetTrace()); err != nil {
		return err
	}
	return g.out.export(ctx, api, last.GetTrace().GetId())
}

// Package search proposes policies to try, round by round, in search of the best parameters.
//
// It starts from a coarse grid. Then it moves each number of the best point up and down by a
// factor, which shrinks whenever no move is better. That finds a local optimum.
package search

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/grpc/codes"

	"github.com/cachegrid/cachegrid/internal/cluster/grid"
	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
	"github.com/cachegrid/cachegrid/internal/engine/suggest"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/policy"
)

const (
	firstFactor = 2
	// leastFactor ends the search after moves of 9%.
	leastFactor = 1.05

	defaultRounds = 30
	maxRounds     = 100
)

// A point is a value for each number that is searched for. All are positive.
type point []float64

// space is the parameters of one policy.
type space interface {
	// grid returns the first points, for a trace whose objects have a mean size.
	grid(meanSize float64) []point
	// moves returns the points a factor away from p.
	moves(p point, factor float64) []point
	// parameters spells a point out, or returns "" for one that is not valid.
	parameters(p point) string
}

var metrics = map[string]func(*cachegridv1.Metrics) float64{
	"hr": (*cachegridv1.Metrics).GetHr, "bhr": (*cachegridv1.Metrics).GetBhr, "dsr": (*cachegridv1.Metrics).GetDsr,
}

// Metrics returns the names of what can be searched for, the default first.
func Metrics() []string { return []string{"hr", "bhr", "dsr"} }

// Search is a search in progress.
type Search struct {
	// Rounds is the most that may be run.
	Rounds int
	// Best and Baseline are set by the first Record.
	Best, Baseline *cachegridv1.Cell

	typed, baseline string
	space           space
	metric          func(*cachegridv1.Metrics) float64
	factor          float64
	points          map[string]point // by policy: all that have been proposed
}

// New checks a request as far as can be done without its trace. Its errors are statuses that name the field.
func New(request *cachegridv1.SearchParametersRequest) (*Search, error) {
	s := &Search{Rounds: int(request.GetMaxRounds()), typed: strings.TrimSpace(request.GetPolicy()), factor: firstFactor, points: map[string]point{}}
	if s.Rounds < 0 || s.Rounds > maxRounds {
		return nil, rpc.Errorf(codes.InvalidArgument, "max_rounds", "%d is not from 1 to %d", s.Rounds, maxRounds)
	} else if s.Rounds == 0 {
		s.Rounds = defaultRounds
	}
	if s.metric = metrics[strings.ToLower(cmp.Or(request.GetMetric(), "hr"))]; s.metric == nil {
		return nil, rpc.Invalid("metric", suggest.Unknown("metric", request.GetMetric(), Metrics()))
	}
	if request.GetSize() == "" {
		return nil, rpc.Missing("size")
	} else if strings.Contains(request.GetSize(), ",") {
		return nil, rpc.Errorf(codes.InvalidArgument, "size", "a search takes one size, and not %q", request.GetSize())
	}
	if err := grid.CheckUnswept(request.GetRules()); err != nil {
		return nil, err
	}
	return s, s.choose(int(request.GetClasses()))
}

func (s *Search) choose(classes int) (err error) {
	if s.typed == "" {
		return rpc.Missing("policy")
	}
	if specs, err := policy.Expand(s.typed); err != nil {
		return rpc.Invalid("policy", err)
	} else if len(specs) > 1 {
		return rpc.Errorf(codes.InvalidArgument, "policy", "a search takes one policy, and %q is %d", s.typed, len(specs))
	}
	name, given := split(s.typed)
	switch name {
	case "part":
		s.space, err = newPartSpace(given, classes)
	case "gamma-lru":
		s.space, err = newGammaSpace(given, classes)
	default:
		return rpc.Errorf(codes.InvalidArgument, "policy", "the parameters of part and gamma-lru can be searched for, and not those of %q; run can sweep any", name)
	}
	if err != nil {
		return err
	}
	const anyMeanSize = 4096
	if _, err := policy.Parse(s.typed + s.space.parameters(s.space.grid(anyMeanSize)[0])); err != nil {
		return rpc.Invalid("policy", err)
	}
	// Given parameters may need those that are searched for, as two shares need one limit.
	s.baseline = s.typed
	if _, err := policy.Parse(s.typed); err != nil {
		s.baseline = name
	}
	return nil
}

var nestedSpec = regexp.MustCompile(`\([^()]*\)`)

// split returns a spec's name and parameters, without the specs nested in them.
func split(spec string) (name string, given map[string]string) {
	for nestedSpec.MatchString(spec) {
		spec = nestedSpec.ReplaceAllString(spec, "_")
	}
	parts := strings.Split(strings.ReplaceAll(strings.ToLower(spec), ",", ":"), ":")
	given = map[string]string{}
	for _, part := range parts[1:] {
		parameter, value, _ := strings.Cut(part, "=")
		given[strings.TrimSpace(parameter)] = strings.TrimSpace(value)
	}
	return strings.TrimSpace(parts[0]), given
}

// First returns the policies of the first round.
func (s *Search) First(of *cachegridv1.Trace) ([]string, error) {
	if _, bySize := s.space.(partSpace); bySize && !of.GetHasSizes() {
		return nil, rpc.Errorf(codes.InvalidArgument, "policy", "part divides objects by size, and trace %q has no sizes", of.GetName())
	}
	return append(s.propose(s.space.grid(float64(of.GetFootprint())/float64(of.GetObjects()))), s.baseline), nil
}

// Record takes in a round's cells, and returns the policies of the next: none once the search has converged.
func (s *Search) Record(cells []*cachegridv1.Cell) []string {
	for _, cell := range cells {
		if cell.GetPolicy() == s.baseline {
			s.Baseline = cell
		} else if s.Best == nil || s.metric(cell.GetMetrics()) > s.metric(s.Best.GetMetrics()) {
			s.Best = cell
		}
	}
	// A point whose moves have all been tried has no better one.
	for best := s.points[s.Best.GetPolicy()]; s.factor >= leastFactor; s.factor = math.Sqrt(s.factor) {
		// The longer moves step over dips, and hasten a long climb.
		if next := s.propose(slices.Concat(s.space.moves(best, s.factor), s.space.moves(best, s.factor*s.factor*s.factor))); len(next) > 0 {
			return next
		}
	}
	return nil
}

// propose returns the policies of the points that are valid and new.
func (s *Search) propose(points []point) []string {
	var specs []string
	for _, p := range points {
		parameters := s.space.parameters(p)
		if spec := s.typed + parameters; parameters != "" && s.points[spec] == nil {
			specs, s.points[spec] = append(specs, spec), p
		}
	}
	return specs
}

// scaled returns p with the numbers from up to, and without, to moved up by factor, and moved down by it.
func (p point) scaled(from, to int, factor float64) []point {
	up, down := slices.Clone(p), slices.Clone(p)
	for i := from; i < to; i++ {
		up[i], down[i] = p[i]*factor, p[i]/factor
	}
	return []point{up, down}
}

// rounded writes a number with three digits, which is finer than the search's last moves.
func rounded(x float64) string {
	short, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', 2, 64), 64)
	return strconv.FormatFloat(short, 'f', -1, 64)
}

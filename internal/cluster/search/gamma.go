package search

import (
	"google.golang.org/grpc/codes"

	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
)

// leastGamma is the least that gamma-lru takes.
const leastGamma = 1e-6

// gammaSpace is the gamma of gamma-lru.
type gammaSpace struct{}

func newGammaSpace(given map[string]string, classes int) (space, error) {
	if _, fixed := given["gamma"]; fixed {
		return nil, rpc.Errorf(codes.InvalidArgument, "policy", "gamma is given, so there is nothing to search for")
	}
	if classes != 0 {
		return nil, rpc.Errorf(codes.InvalidArgument, "classes", "only part has classes")
	}
	return gammaSpace{}, nil
}

func (gammaSpace) grid(float64) []point {
	return []point{{0.1}, {1}, {0.5}, {0.25}, {0.05}, {0.025}, {0.01}, {0.003}, {0.001}}
}

func (gammaSpace) moves(p point, factor float64) []point { return p.scaled(0, 1, factor) }

func (gammaSpace) parameters(p point) string {
	if p[0] < leastGamma || p[0] > 1 {
		return ""
	}
	return ":gamma=" + rounded(p[0])
}

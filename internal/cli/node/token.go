package node

import (
	"sync/atomic"

	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
)

// tokenRing presents a secret's tokens in turn. NATS accepts one token, and its servers
// do not all learn of another at the same moment as their clients.
type tokenRing struct {
	secret   rpc.Secret
	refusals atomic.Int64
}

func (r *tokenRing) current() string {
	tokens := r.secret.Tokens()
	return tokens[r.refusals.Load()%int64(len(tokens))]
}

// refused moves on to the next token, and reports whether each has had its turn.
func (r *tokenRing) refused() bool { return r.refusals.Add(1) >= int64(len(r.secret.Tokens())) }

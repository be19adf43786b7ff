package node

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/nats-io/nats-server/v2/server"

	"github.com/cachegrid/cachegrid/internal/cluster/store"
)

const (
	diskInterval = 250 * time.Millisecond
	// diskMargin is left free for outcomes, deletions and the writes under way. A small disk leaves an eighth.
	diskMargin = 64 << 20
	// reserveFile takes a quarter as much again, which is given up when another program fills the disk: deleting writes too.
	reserveFile = "reserve"
	// leastToRestart is for the indexes that JetStream writes as it stops and starts.
	leastToRestart = 256 << 10
)

// diskGuard keeps the embedded NATS from a full disk, and revives it if it met one nevertheless.
type diskGuard struct {
	nats   *embeddedNATS
	dir    string
	logger hclog.Logger
	// temporary data is not worth a reserve.
	temporary      bool
	full, reserved bool
}

// measure returns the disk's free bytes, and how many to leave.
func (g *diskGuard) measure() (free, margin int64, err error) {
	free, total, err := diskSpace(g.dir)
	return free, min(diskMargin, total/8), err
}

func (g *diskGuard) room() int64 {
	free, margin, err := g.measure()
	if err != nil {
		return store.UnknownRoom
	}
	return max(free-margin, 0)
}

func (g *diskGuard) run(ctx context.Context) error {
	report := func(err error) { g.logger.Error("could not look after the disk", "error", err) }
	store.Every(ctx, diskInterval, g.tend, report)
	g.dropReserve()
	return nil
}

func (g *diskGuard) tend(context.Context) error {
	free, margin, err := g.measure()
	if errors.Is(err, errors.ErrUnsupported) {
		return nil
	} else if err != nil {
		return err
	}
	switch {
	case free < margin && !g.full:
		g.full = true
		g.logger.Warn("the disk is nearly full; taking no traces, experiments or windows until it has room", "folder", g.dir, "free", free)
	case free > margin+margin/2 && g.full:
		g.full = false
		g.logger.Info("the disk has room again", "folder", g.dir, "free", free)
	}
	if free < margin/2 {
		g.dropReserve()
	} else if free > 2*margin && !g.reserved && !g.temporary {
		g.reserved = true // even if it fails, so that it is not tried for ever
		err = g.writeReserve(margin / 4)
	}
	if free >= leastToRestart && g.nats.log.writeFailed.Swap(false) {
		err = errors.Join(err, g.restartJetStream())
	}
	return err
}

func (g *diskGuard) writeReserve(bytes int64) error {
	file, err := os.Create(filepath.Join(g.dir, reserveFile))
	if err != nil {
		return err
	}
	_, err = io.CopyN(file, rand.NewChaCha8([32]byte{}), bytes) // zeros might be compressed away
	return errors.Join(err, file.Close())
}

func (g *diskGuard) dropReserve() {
	g.reserved = false
	_ = os.Remove(filepath.Join(g.dir, reserveFile)) // it may not be there
}

// restartJetStream is the only way to make a stream forget a failed write. Connections stay open.
func (g *diskGuard) restartJetStream() error {
	g.logger.Warn("restarting JetStream, as a write to the disk failed")
	err := errors.Join(g.nats.ShutdownJetStream(), g.nats.EnableJetStream(&server.JetStreamConfig{StoreDir: g.dir, MaxStore: noStoreLimit}))
	if health := g.nats.Healthz(nil); err == nil && health.Error != "" {
		err = errors.New(health.Error)
	}
	if err != nil {
		g.nats.log.writeFailed.Store(true)
		return fmt.Errorf("restarting JetStream: %w", err)
	}
	return nil
}

package store

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/cachegrid/cachegrid/internal/cluster/store/storepb"
	"github.com/cachegrid/cachegrid/internal/engine/wasm"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// A module is a record, and pieces in the stream of shards. The record is written first
// and removed last, so whatever a crash leaves is listed, and can be deleted or stored again.

// modulePieceBytes fits NATS's default payload, and is part of the stored format.
const modulePieceBytes = 512 << 10

// A piece's subject has one token more than a shard's, so that no filter for shards matches it.
func modulePrefix(hash string) string { return shardPrefix + "module." + hash + "." }

// PutModule stores a module under its hash, unless it is there.
func (s *Store) PutModule(ctx context.Context, name string, binary []byte) (*cachegridv1.Module, error) {
	hash := wasm.Hash(binary)
	if _, err := s.ModuleBytes(ctx, hash); err == nil {
		return s.Module(ctx, hash)
	} else if !isGone(err) {
		return nil, err
	}
	if err := s.makeRoom(ctx, shardStream, int64(len(binary)), tracesShare); err != nil {
		return nil, err
	}
	module := &cachegridv1.Module{Sha256: hash, Name: name, Bytes: int64(len(binary)), CreateTime: timestamppb.Now()}
	return module, s.locked(ctx, func(ctx context.Context) error {
		_, err := s.put(ctx, modules.subject(hash), module)
		for i, piece := range slices.Collect(slices.Chunk(binary, modulePieceBytes)) {
			if err == nil { // the last message of a subject is read, so this also mends a damaged piece
				_, err = s.publish(ctx, modulePrefix(hash)+strconv.Itoa(i), piece)
			}
		}
		return err
	})
}

// Module describes the module with a hash.
func (s *Store) Module(ctx context.Context, hash string) (*cachegridv1.Module, error) {
	module, err := &cachegridv1.Module{}, ErrNotFound
	if wasm.IsHash(hash) {
		_, err = s.get(ctx, modules.subject(hash), module)
	}
	if isGone(err) {
		return nil, fmt.Errorf("module %.80q: %w", hash, err)
	}
	return module, err
}

// ModuleBytes returns a module, which it has checked against its hash. It is a wasm.Source.
func (s *Store) ModuleBytes(ctx context.Context, hash string) ([]byte, error) {
	module, err := s.Module(ctx, hash)
	if err != nil {
		return nil, err
	}
	var binary []byte
	for i := 0; int64(i)*modulePieceBytes < module.GetBytes(); i++ {
		piece, err := s.last(ctx, shardStream, modulePrefix(hash)+strconv.Itoa(i))
		if err != nil && !isGone(err) {
			return nil, err
		}
		binary = append(binary, piece.Data...)
	}
	if wasm.Hash(binary) != hash {
		return nil, fmt.Errorf("%w: module %s is not whole; upload it again", ErrDamaged, hash)
	}
	return binary, nil
}

// ModuleHashes lists the modules in order.
func (s *Store) ModuleHashes(ctx context.Context) ([]string, error) { return s.keys(ctx, modules) }

// DeleteModule deletes a module that no unfinished experiment uses.
func (s *Store) DeleteModule(ctx context.Context, hash string) error {
	return s.locked(ctx, func(ctx context.Context) error {
		if _, err := s.Module(ctx, hash); ignore(ErrDamaged, err) != nil {
			return err
		}
		active, err := s.Activities(ctx)
		if err != nil {
			return err
		}
		for _, activity := range active {
			plan, err := s.Plan(ctx, activity.Experiment)
			if err != nil && !isGone(err) {
				return err
			}
			if slices.ContainsFunc(plan.GetPolicies(), func(p *storepb.Plan_Policy) bool { return strings.Contains(p.GetResolved(), hash) }) {
				return fmt.Errorf("module %s is %w by experiment %s; cancel that, or let it finish", hash, ErrInUse, activity.Experiment)
			}
		}
		if err := s.purge(ctx, shardStream, modulePrefix(hash)+"*"); err != nil {
			return err
		}
		return s.remove(ctx, modules.subject(hash))
	})
}

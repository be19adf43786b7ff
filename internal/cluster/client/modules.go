package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/cachegrid/cachegrid/internal/engine/wasm"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// ReadModule reads a file, or as much of it as shows that it is too large for a module.
func ReadModule(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, wasm.MaxBytes+1))
}

// StoreModule uploads the module in a file.
func (c *Client) StoreModule(ctx context.Context, path string) (*cachegridv1.Module, error) {
	const pieceBytes = 1 << 20
	binary, err := ReadModule(path)
	if err != nil {
		return nil, err
	}
	stream, err := c.UploadModule(ctx)
	if err != nil {
		return nil, err
	}
	for piece := range slices.Chunk(binary, pieceBytes) {
		if err := stream.Send(&cachegridv1.UploadModuleRequest{Name: filepath.Base(path), Data: piece}); errors.Is(err, io.EOF) {
			break // the server has answered
		} else if err != nil {
			return nil, err
		}
	}
	module, err := stream.CloseAndRecv()
	if refusal := status.Convert(err); refusal.Code() == codes.InvalidArgument {
		return nil, fmt.Errorf("module %s: %s", path, strings.TrimPrefix(refusal.Message(), "data: "))
	}
	return module, err
}

// StoreModulesOf uploads the files that some lists of policies name, and adds their hashes to the lists.
func (c *Client) StoreModulesOf(ctx context.Context, lists ...*string) (err error) {
	hashes := map[string]string{}
	for _, list := range lists {
		*list = wasm.Rewrite(*list, func(file wasm.Reference) wasm.Reference {
			if file.Hash == "" && hashes[file.Name] == "" && err == nil {
				var module *cachegridv1.Module
				module, err = c.StoreModule(ctx, file.Name)
				hashes[file.Name] = module.GetSha256()
			}
			return wasm.Reference{Name: file.Name, Hash: cmp.Or(file.Hash, hashes[file.Name])}
		})
	}
	return err
}

package rpc

import (
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/cachegrid/cachegrid/internal/cluster/store"
)

// Page sizes.
const (
	DefaultPageSize = 100
	MaxPageSize     = 1000
	// MaxPageBytes leaves room, under the 4 MiB that gRPC clients accept by
	// default, for one more item and the rest of the response.
	MaxPageBytes = 1 << 20
)

// PageSize returns the size that a request asks for, within the limit.
func PageSize(requested int32, initial int) (int, error) {
	switch {
	case requested < 0:
		return 0, Errorf(codes.InvalidArgument, "page_size", "%d is negative", requested)
	case requested == 0:
		return initial, nil
	}
	return min(int(requested), MaxPageSize), nil
}

// A token is opaque, so that its content is free to change. Its scope keeps
// the token of one list from being taken for a position in another.
func encodeToken(scope, position string) string {
	return base64.RawURLEncoding.EncodeToString([]byte(scope + " " + position))
}

func decodeToken(field, token, scope string) (string, error) {
	text, err := base64.RawURLEncoding.DecodeString(token)
	position, inScope := strings.CutPrefix(string(text), scope+" ")
	if err != nil || !inScope {
		return "", badToken(field)
	}
	return position, nil
}

func badToken(field string) error {
	return Errorf(codes.InvalidArgument, field, "is not one that this call returned")
}

// Token returns a token that holds numbers.
func Token(scope string, numbers ...uint64) string {
	return encodeToken(scope, strings.Trim(fmt.Sprint(numbers), "[]"))
}

// ParseToken reads back the numbers of a Token. An empty token changes none of them.
func ParseToken(field, token, scope string, numbers ...*uint64) error {
	if token == "" {
		return nil
	}
	position, err := decodeToken(field, token, scope)
	if err != nil {
		return err
	}
	parts := strings.Fields(position)
	if len(parts) != len(numbers) {
		return badToken(field)
	}
	for i, part := range parts {
		if *numbers[i], err = strconv.ParseUint(part, 10, 63); err != nil {
			return badToken(field)
		}
	}
	return nil
}

// List is a collection that is paged by key, so that pages hold still while items come and go.
type List[T proto.Message] struct {
	Name string
	// Keys are sorted, rising.
	Keys        []string
	Descending  bool
	DefaultSize int
	// Load may fail with store.ErrNotFound, for an item that went meanwhile.
	Load func(key string) (T, error)
}

// PageRequest is any request for a page.
type PageRequest interface {
	GetPageSize() int32
	GetPageToken() string
}

// Page returns the requested items and the next page's token.
func (l List[T]) Page(request PageRequest) (items []T, nextToken string, err error) {
	size, err := PageSize(request.GetPageSize(), l.DefaultSize)
	if err != nil {
		return nil, "", err
	}
	keys := slices.Clone(l.Keys)
	if request.GetPageToken() != "" {
		last, err := decodeToken("page_token", request.GetPageToken(), l.Name)
		if err != nil {
			return nil, "", err
		}
		keys = slices.DeleteFunc(keys, func(key string) bool { return key == last || (key > last) == l.Descending })
	}
	if l.Descending {
		slices.Reverse(keys)
	}
	bytes := 0
	for i, key := range keys {
		if len(items) == size || bytes > MaxPageBytes {
			return items, encodeToken(l.Name, keys[i-1]), nil
		}
		item, err := l.Load(key)
		if err == nil {
			items, bytes = append(items, item), bytes+proto.Size(item)
		} else if !errors.Is(err, store.ErrNotFound) {
			return nil, "", err
		}
	}
	return items, "", nil
}

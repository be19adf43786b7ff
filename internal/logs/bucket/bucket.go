// Package bucket finds and reads logs on S3, or on a compatible store. Where the
// store is and who asks come only from the environment, never from an address.
package bucket

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strings"

	"github.com/cachegrid/cachegrid/pkg/trace"
)

const scheme = "s3://"

// ErrOutsideRoot is the refusal of a path that is not beneath a root.
var ErrOutsideRoot = errors.New("outside the import root")

// bucketName leaves out ARNs, ports and whatever else would choose a host.
var bucketName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,254}$`)

// IsAddress reports whether a path is meant for a bucket.
func IsAddress(path string) bool {
	return len(path) >= len(scheme) && strings.EqualFold(path[:len(scheme)], scheme)
}

// parse takes the key as it is written: an address is no URL, and has no escapes.
func parse(address string) (bucket, key string, err error) {
	if IsAddress(address) {
		if bucket, key, _ = strings.Cut(address[len(scheme):], "/"); bucketName.MatchString(bucket) {
			return bucket, key, nil
		}
	}
	return "", "", &Error{address, "this is not s3://BUCKET/PATH; a store other than AWS is named by AWS_ENDPOINT_URL", fs.ErrInvalid}
}

// Find returns the objects that an address names, as trace.Find does for files:
// an object, a folder with all beneath it that is not hidden, or a glob. Its
// errors, and those of reading, are ctx's or an *Error. Reading outlasts ctx.
func Find(ctx context.Context, address string) (trace.Source, error) {
	bucket, key, err := parse(address)
	if err != nil {
		return trace.Source{}, err
	}
	return find(ctx, bucket, "", key)
}

// Root is a bucket, or a folder in one, that finds nothing outside itself.
type Root struct{ bucket, folder string }

// NewRoot checks the address, and does not ask the store.
func NewRoot(address string) (Root, error) {
	bucket, folder, err := parse(address)
	if folder != "" {
		folder = asFolder(folder)
	}
	return Root{bucket, folder}, err
}

// Find takes a whole address, or a path from the root.
func (r Root) Find(ctx context.Context, pattern string) (trace.Source, error) {
	relative, inside := pattern, !strings.HasPrefix(pattern, "/") && !strings.Contains(pattern, "://")
	if bucket, key, err := parse(pattern); err == nil && bucket == r.bucket {
		if relative, inside = strings.CutPrefix(key, r.folder); key+"/" == r.folder {
			relative, inside = "", true
		}
	}
	if !inside || climbs(relative) {
		return trace.Source{}, fmt.Errorf("%q is %w", pattern, ErrOutsideRoot)
	}
	if relative == "." {
		relative = ""
	}
	return find(ctx, r.bucket, r.folder, strings.TrimPrefix(relative, "./"))
}

// Close does nothing: a root holds nothing open.
func (Root) Close() error { return nil }

// climbs reports whether a key has "..". To S3 that is a name, but another store or a proxy may resolve it.
func climbs(key string) bool {
	return slices.Contains(strings.FieldsFunc(key, func(c rune) bool { return c == '/' || c == '\\' }), "..")
}

func asFolder(key string) string { return strings.TrimSuffix(key, "/") + "/" }

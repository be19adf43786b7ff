package bucket

import (
	"context"
	"fmt"
	"io/fs"
	"maps"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/cachegrid/cachegrid/internal/logs/logfile"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

const maxObjects = 1_000_000

// objects are by key.
type objects map[string]object

// find reads pattern, but never folder, as a glob.
func find(ctx context.Context, bucket, folder, pattern string) (trace.Source, error) {
	s, err := connect(ctx, bucket)
	if err != nil {
		return trace.Source{}, err
	}
	found, err := s.match(ctx, folder, pattern)
	if err != nil {
		return trace.Source{}, err
	}
	source := trace.Source{Name: s.address(folder + pattern)}
	if len(found) == 0 {
		return trace.Source{}, &Error{source.Name, "no object or folder has this name; for all names that start so, end it with *", fs.ErrNotExist}
	}
	keys := slices.Collect(maps.Keys(found))
	logfile.SortOldestFirst(keys)
	ahead := &readAhead{fetches: map[int]*fetch{}}
	for i, key := range keys {
		ahead.objects = append(ahead.objects, found[key])
		source.Files = append(source.Files, trace.File{Name: s.address(key), Open: ahead.opener(i)})
	}
	return source, nil
}

// match prefers an object to a folder, and a folder to a glob.
func (s *store) match(ctx context.Context, folder, pattern string) (objects, error) {
	key := folder + pattern
	named, refusal, err := s.head(ctx, key)
	if err != nil || named[key].size > 0 { // an empty object may only mark a folder
		return named, err
	}
	prefix := key
	if key != "" {
		prefix = asFolder(key)
	}
	found, err := s.list(ctx, prefix, func(key string) bool { return isVisible(strings.Split(key[len(prefix):], "/")) })
	wildcard := strings.IndexAny(pattern, `*?[\`)
	switch {
	case len(found) == 0 && len(named) > 0:
		return named, nil
	case len(found) > 0 || err != nil:
		return found, err
	case wildcard < 0:
		return nil, refusal
	}
	if _, err := path.Match(pattern, ""); err != nil {
		return nil, &Error{s.address(key), "this is neither an object nor a valid glob", fs.ErrNotExist}
	}
	glob := strings.Split(strings.TrimSuffix(pattern, "/"), "/")
	return s.list(ctx, folder+pattern[:wildcard], func(key string) bool { return matches(glob, strings.Split(key[len(folder):], "/")) })
}

func isVisible(names []string) bool { return !slices.ContainsFunc(names, logfile.IsHidden) }

// matches reports whether a glob names a key, or a folder above it. Only a hidden name matches a hidden one.
func matches(glob, names []string) bool {
	if len(names) < len(glob) {
		return false
	}
	for i, pattern := range glob {
		if ok, _ := path.Match(pattern, names[i]); !ok || logfile.IsHidden(names[i]) && !logfile.IsHidden(pattern) {
			return false
		}
	}
	return isVisible(names[len(glob):])
}

// head finds one object, which needs no right to list. A refusal is not final, since the key may be a folder's.
func (s *store) head(ctx context.Context, key string) (_ objects, refusal, err error) {
	if key == "" || strings.HasSuffix(key, "/") {
		return nil, nil, nil
	}
	reply, err := inRegion(s, func() (*s3.HeadObjectOutput, error) {
		return s.client.HeadObject(ctx, &s3.HeadObjectInput{Bucket: &s.bucket, Key: &key})
	})
	switch status := statusOf(err); {
	case err == nil:
		return objects{key: {s, key, aws.ToString(reply.ETag), aws.ToInt64(reply.ContentLength)}}, nil, nil
	case status == http.StatusNotFound:
		return nil, nil, nil
	case status > 0 && status < http.StatusInternalServerError:
		return nil, s.explain(key, "s3:GetObject", err), nil
	}
	return nil, nil, s.explain(key, "s3:GetObject", err)
}

func (s *store) list(ctx context.Context, prefix string, wanted func(key string) bool) (objects, error) {
	found, request := objects{}, &s3.ListObjectsV2Input{Bucket: &s.bucket, Prefix: &prefix}
	for {
		page, err := inRegion(s, func() (*s3.ListObjectsV2Output, error) { return s.client.ListObjectsV2(ctx, request) })
		if err != nil {
			return nil, s.explain(prefix, "s3:ListBucket", err)
		}
		for _, entry := range page.Contents {
			if key := aws.ToString(entry.Key); strings.HasPrefix(key, prefix) && !strings.HasSuffix(key, "/") && !climbs(key) && wanted(key) {
				found[key] = object{s, key, aws.ToString(entry.ETag), aws.ToInt64(entry.Size)}
			}
		}
		switch next := aws.ToString(page.NextContinuationToken); {
		case len(found) > maxObjects:
			return nil, &Error{s.address(prefix), fmt.Sprintf("this passes the limit of %d objects; name fewer", maxObjects), fs.ErrInvalid}
		case !aws.ToBool(page.IsTruncated):
			return found, nil
		case next == "" || next == aws.ToString(request.ContinuationToken):
			return nil, &Error{s.address(prefix), "the store cut its listing short, and does not say where it goes on", nil}
		}
		request.ContinuationToken = page.NextContinuationToken
	}
}

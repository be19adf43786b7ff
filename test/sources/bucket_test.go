package sources_test

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cachegrid/cachegrid/internal/logs/bucket"
	"github.com/cachegrid/cachegrid/pkg/trace"
	"github.com/cachegrid/cachegrid/test/harness"
)

func TestAddressesAreLikePaths(t *testing.T) {
	s := startStore(t)
	for _, key := range []string{"edge/a.log", "edge/a.log.1", "edge/.tmp", "edge/d=1/b c+%41", "edge/.git/x", "edge-2/c", "odd[1]"} {
		s.put("logs/"+key, "x\n")
	}
	const edge = "edge/a.log.1 edge/a.log edge/d=1/b c+%41"
	for address, want := range map[string]string{
		"edge": edge, "edge/": edge, "edge/*": edge, "edge/a.log": "edge/a.log", "edge/.tmp": "edge/.tmp", "odd[1]": "odd[1]",
		"*/a.log*": "edge/a.log.1 edge/a.log", "edge-?": "edge-2/c", "": "edge-2/c " + edge + " odd[1]",
	} {
		source, err := bucket.Find(t.Context(), "s3://logs/"+address)
		if got := namesOf(source); err != nil || got != want {
			t.Fatalf("%q: got %q and %v, want %q", address, got, err, want)
		}
		if got, err := contentOf(source.Files[len(source.Files)-1]); got != "x\n" {
			t.Errorf("%q: read %q and %v", address, got, err)
		}
	}
}

func contentOf(file trace.File) (string, error) {
	content, err := file.Open()
	if err != nil {
		return "", err
	}
	defer content.Close()
	text, err := io.ReadAll(content)
	return string(text), err
}

func TestThousandsOfObjectsAreOneTrace(t *testing.T) {
	s := startStore(t)
	const objects = 2100
	for i := range objects {
		s.put(fmt.Sprintf("logs/cdn/%d.csv", i), fmt.Sprintf("time,key,size\n%d,k%d,5\n", 1706702400+i, i%10))
	}
	source, err := bucket.Find(t.Context(), "s3://logs/cdn")
	must(t, err)
	_, summary, err := trace.Load(t.Context(), []trace.Source{source}, trace.DefaultOptions())
	if err != nil || summary.Info.Requests != objects || summary.Info.Objects != 10 {
		t.Errorf("got %+v and %v", summary.Info, err)
	}
}

// breakOff answers with the first bytes of the store's reply, and hangs up.
func (s *store) breakOff(w http.ResponseWriter, r *http.Request, bytes int) bool {
	reply := httptest.NewRecorder()
	s.ServeHTTP(reply, r)
	maps.Copy(w.Header(), reply.Header())
	w.WriteHeader(reply.Code)
	_, _ = w.Write(reply.Body.Next(bytes))
	return true
}

func TestReadsResume(t *testing.T) {
	var text strings.Builder
	for i := range 2000 {
		fmt.Fprintln(&text, i)
	}
	for cause, fault := range map[string]func(s *store, w http.ResponseWriter, r *http.Request, call int64) bool{
		"": func(s *store, w http.ResponseWriter, r *http.Request, call int64) bool {
			return call == 2 && refuse(w, http.StatusServiceUnavailable, "SlowDown") || s.breakOff(w, r, 1000)
		},
		"was changed": func(s *store, w http.ResponseWriter, r *http.Request, _ int64) bool {
			defer s.put("logs/a", strings.Repeat("x", text.Len()))
			return s.breakOff(w, r, 1000)
		},
		"cannot resume": func(s *store, w http.ResponseWriter, r *http.Request, _ int64) bool {
			r.Header.Del("Range")
			return s.breakOff(w, r, 1000)
		},
		"keeps breaking off at byte 0": func(s *store, w http.ResponseWriter, r *http.Request, _ int64) bool { return s.breakOff(w, r, 0) },
		"s3:GetObject": func(_ *store, w http.ResponseWriter, _ *http.Request, _ int64) bool {
			return refuse(w, http.StatusForbidden, "AccessDenied")
		},
	} {
		t.Run(cause, func(t *testing.T) {
			s := startStore(t)
			s.put("logs/a", text.String())
			source, err := bucket.Find(t.Context(), "s3://logs/a")
			must(t, err)
			var calls atomic.Int64
			s.fail(func(w http.ResponseWriter, r *http.Request) bool { return fault(s, w, r, calls.Add(1)) })
			if got, err := contentOf(source.Files[0]); cause != "" {
				wantError(t, err, cause)
			} else if err != nil || got != text.String() {
				t.Errorf("got %d of %d bytes and %v", len(got), text.Len(), err)
			}
		})
	}
}

func TestFailuresNameTheCause(t *testing.T) {
	s := startStore(t)
	s.put("logs/edge/a", "x\n")
	find := func(address string) error {
		_, err := bucket.Find(t.Context(), address)
		return err
	}
	wantError(t, find("s3://nothing/a"), "no bucket named nothing")
	wantError(t, find("s3://logs/ed"), "end it with *")
	wantError(t, find("s3://logs/["), "valid glob")
	wantError(t, find("s3://127.0.0.1:1/logs"), "AWS_ENDPOINT_URL")
	for code, cause := range map[string]string{
		"AccessDenied": "need s3:ListBucket", "InvalidAccessKeyId": "does not accept the AWS credentials", "AuthorizationHeaderMalformed": "set AWS_REGION",
	} {
		s.fail(func(w http.ResponseWriter, _ *http.Request) bool { return refuse(w, http.StatusForbidden, code) })
		wantError(t, find("s3://logs/edge"), cause)
	}
	t.Setenv("AWS_MAX_ATTEMPTS", "1")
	s.fail(func(http.ResponseWriter, *http.Request) bool { panic(http.ErrAbortHandler) })
	wantError(t, find("s3://logs/edge"), "cannot reach "+s.url)
	t.Setenv("AWS_ACCESS_KEY_ID", "")
	wantError(t, find("s3://logs/edge"), "no AWS credentials")
	t.Setenv("AWS_PROFILE", "missing")
	wantError(t, find("s3://logs/edge"), "check AWS_PROFILE")
}

func TestAProfileIsUsedAndTheRegionIsFound(t *testing.T) {
	s := startStore(t)
	s.put("logs/edge/a", "x\n")
	t.Setenv("AWS_PROFILE", "cdn")
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", harness.WriteFile(t, "credentials", "[cdn]\naws_access_key_id=cdn\naws_secret_access_key=test\n"))
	t.Setenv("AWS_ACCESS_KEY_ID", "")
	s.fail(func(w http.ResponseWriter, r *http.Request) bool {
		signature := r.Header.Get("Authorization")
		w.Header().Set("X-Amz-Bucket-Region", "eu-west-1")
		return (!strings.Contains(signature, "=cdn/") || !strings.Contains(signature, "/eu-west-1/")) && refuse(w, http.StatusMovedPermanently, "PermanentRedirect")
	})
	source, err := bucket.Find(t.Context(), "s3://logs/edge")
	must(t, err)
	if got, err := contentOf(source.Files[0]); got != "x\n" {
		t.Errorf("read %q and %v", got, err)
	}
}

func TestARootFindsNothingOutsideItself(t *testing.T) {
	s := startStore(t)
	for _, address := range []string{"logs/edge/a", "logs/edge/../b", "logs/edge-private/a", "logs-private/edge/a"} {
		s.put(address, "x\n")
	}
	root, err := bucket.NewRoot("s3://logs/edge")
	must(t, err)
	for _, path := range []string{
		"s3://logs/edge-private/a", "s3://logs/edge*", "s3://logs", "s3://logs-private/edge/a", "s3://logs/edge/../b", "../edge-private", `..\b`,
		"/edge/a", s.url + "/logs/edge/a", "s3://" + strings.TrimPrefix(s.url, "http://") + "/logs/edge/a",
	} {
		if _, err := root.Find(t.Context(), path); !errors.Is(err, bucket.ErrOutsideRoot) || s.requests.Load() > 0 {
			t.Errorf("%s: got %v after %d requests", path, err, s.requests.Load())
		}
	}
	for _, path := range []string{"a", "./a", ".", "*", "s3://logs/edge", "s3://logs/edge/", "s3://logs/edge/a"} {
		if source, err := root.Find(t.Context(), path); namesOf(source) != "edge/a" {
			t.Errorf("%s: got %q and %v", path, namesOf(source), err)
		}
	}
	_, err = root.Find(t.Context(), ".*/b")
	wantError(t, err, "no object")
}

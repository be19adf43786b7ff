package logformat

import (
	"bytes"
	"errors"
)

var errS3 = errors.New("not an S3 access log's owner, bucket, [time], client, requester, id, operation, key, request and figures")

// s3 reads Amazon S3's server access logs.
type s3 struct {
	keyJoiner
	path []byte

	ignoreWrites, ignoreRanges bool
}

func s3Format(s *sample) (*Format, error) {
	layout := s3{ignoreWrites: s.IgnoreWrites, ignoreRanges: s.IgnoreRanges}
	format := &Format{
		Name: "s3", HasTimes: true, HasSizes: true, Web: true,
		newParser: func() Parser { return new(layout).parse },
	}
	format.notice("An S3 object is its bucket, key and version, without the URL's query, which holds signatures. Only REST.GET.OBJECT counts as GET.")
	return format, nil
}

func (s *s3) parse(line []byte, entry *Entry) (err error) {
	_, rest := nextWord(line)
	bucket, rest := nextWord(rest)
	stamp, rest := nextToken(rest)
	entry.Client, rest = nextWord(rest)
	_, rest = nextWord(rest)
	_, rest = nextWord(rest)
	operation, rest := nextWord(rest)
	key, rest := nextWord(rest)
	request, rest := nextToken(rest)
	status, rest := nextWord(rest)
	_, rest = nextWord(rest)
	sent, rest := nextWord(rest)
	size, rest := nextWord(rest)
	total, _ := nextWord(rest)
	var ok bool
	if entry.Time, ok = parseDate(stamp, false); !ok || len(total) == 0 || bytes.Count(operation, []byte(".")) < 2 {
		return errS3
	}
	if entry.Status, err = parseStatus(status); err != nil {
		return err
	}
	hasWhole := !isAbsent(size)
	if !hasWhole {
		size = sent
	}
	if entry.Size, err = parseSize(size); err != nil {
		return err
	}
	method, url := splitRequest(request)
	// A listing or an object's ACL is also a GET, but not of the object.
	if entry.Method = method; string(method) == "GET" && !bytes.HasSuffix(operation, []byte(".GET.OBJECT")) {
		entry.Method = operation
	}
	s.path = append(append(s.path[:0], '/'), key...)
	s.join(entry, bucket, s.path, versionOf(url))
	if entry.Delay, err = parseDelay(total, milliseconds); err != nil || !entry.Succeeded() {
		return err
	}
	if !s.ignoreWrites {
		entry.Outcome = s3Outcome(operation)
	}
	if s.ignoreRanges || !hasWhole || string(entry.Method) != "GET" {
		return nil
	}
	reply := spanOf(Unknown)
	if reply.sent, err = parseSize(sent); err != nil {
		return err
	}
	reply.whole = entry.Size
	return entry.setPart(reply)
}

func s3Outcome(operation []byte) Outcome {
	switch string(operation) {
	case "REST.PUT.OBJECT", "REST.POST.OBJECT", "REST.COPY.OBJECT", "REST.POST.UPLOAD":
		return Write
	case "REST.DELETE.OBJECT", "BATCH.DELETE.OBJECT":
		return Delete
	}
	return Served
}

func versionOf(url []byte) []byte {
	_, query, _ := bytes.Cut(url, []byte("?"))
	for len(query) > 0 {
		var parameter []byte
		if parameter, query, _ = cutAt(query, '&'); hasPrefix(parameter, "versionId=") {
			return parameter
		}
	}
	return nil
}

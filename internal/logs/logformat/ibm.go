package logformat

import "errors"

var errIBM = errors.New("not IBM's time, REST operation, object, and optional size and offsets")

// ibmFormat reads the traces of IBM's Cloud Object Storage.
func ibmFormat(s *sample) (*Format, error) {
	ignoreRanges := s.IgnoreRanges
	parse := func(line []byte, entry *Entry) error {
		err := parseIBM(line, entry)
		entry.HasPart = entry.HasPart && !ignoreRanges
		return err
	}
	return &Format{Name: "ibm-cos", HasTimes: true, HasSizes: true, newParser: func() Parser { return parse }}, nil
}

// parseIBM reads: milliseconds operation object [size [first last]].
func parseIBM(line []byte, entry *Entry) (err error) {
	stamp, rest := nextWord(line)
	operation, rest := nextWord(rest)
	entry.Key, rest = nextWord(rest)
	size, rest := nextWord(rest)
	first, rest := nextWord(rest)
	last, rest := nextWord(rest)
	if !isCount(stamp) || !hasPrefix(operation, "REST.") || len(entry.Key) == 0 || len(first) > 0 && len(last) == 0 || !isBlank(rest) {
		return errIBM
	}
	if entry.Time, err = (clock{unit: milliseconds}).parse(stamp); err != nil {
		return err
	}
	if entry.Size, err = parseSize(size); err != nil {
		return err
	}
	if entry.Outcome = operationOf(operation); entry.Outcome != Served || len(first) == 0 || entry.Size <= 0 {
		return nil
	}
	reply := spanOf(Unknown)
	var hasFirst, hasLast bool
	reply.first, hasFirst = parseCount(first)
	reply.last, hasLast = parseCount(last)
	switch reply.whole = entry.Size; {
	case !hasFirst || !hasLast:
		return errOffset
	case reply.first == 0 && reply.last >= reply.whole-1:
		return nil
	}
	return entry.setPart(reply)
}

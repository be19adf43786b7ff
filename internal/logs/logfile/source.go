package logfile

import (
	"context"
	"io"
	"sync"
	"time"
)

// patience is how long a cancelled read may take before it counts as blocked.
const patience = 100 * time.Millisecond

// maxEmptyReads stops a reader that returns neither bytes nor an error.
const maxEmptyReads = 100

// source reads a file in a way that its context can interrupt, also where the
// file is a pipe that nobody writes to.
type source struct {
	ctx      context.Context
	open     func() (io.ReadCloser, error)
	consumed int64
	ended    bool
	err      error

	mutex  sync.Mutex
	file   io.ReadCloser
	closed bool
}

type readResult struct {
	n     int
	ended bool
	err   error
}

func (s *source) failure() error { return s.err }

// mayExpandTo charges a member's decompressed size to its archive.
func (s *source) mayExpandTo(size int64) bool {
	if s.err != nil { // an interrupted read may still be opening the file
		return true
	}
	member, ok := s.file.(*openMember)
	return !ok || member.expandTo(size)
}

func (s *source) Read(p []byte) (int, error) {
	if s.err == nil {
		s.err = s.ctx.Err()
	}
	if s.err != nil {
		return 0, s.err
	}
	if s.ended {
		return 0, io.EOF
	}
	done := make(chan readResult, 1)
	go func() { done <- s.fill(p) }()
	select {
	case result := <-done:
		s.consumed += int64(result.n)
		s.ended, s.err = result.ended, result.err
		if result.n == 0 && s.ended {
			return 0, io.EOF
		}
		return result.n, s.err
	case <-s.ctx.Done():
		s.err = s.ctx.Err()
		if !arrives(done) {
			s.close() // which unblocks most pipes
			arrives(done)
		}
		return 0, s.err
	}
}

func arrives(done <-chan readResult) bool {
	select {
	case <-done:
		return true
	case <-time.After(patience):
		return false
	}
}

func (s *source) fill(p []byte) (result readResult) {
	file, err := s.opened()
	for empty := 0; err == nil && result.n < len(p); {
		var n int
		n, err = file.Read(p[result.n:])
		result.n += n
		switch {
		case isEnd(err):
			result.ended = true
			return result
		case err != nil:
		case n > 0:
			empty, err = 0, s.ctx.Err()
		case empty == maxEmptyReads:
			err = io.ErrNoProgress
		default:
			empty++
		}
	}
	result.err = err
	return result
}

// opened opens the file at the first read, because opening a named pipe blocks too.
func (s *source) opened() (io.Reader, error) {
	if s.file != nil {
		return s.file, nil
	}
	file, err := s.open()
	if err != nil {
		return nil, err
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.closed {
		_ = file.Close()
		return nil, io.ErrClosedPipe
	}
	s.file = file
	return file, nil
}

func (s *source) close() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.file != nil && !s.closed {
		_ = s.file.Close() // nothing was written, so nothing can be lost
	}
	s.closed = true
}

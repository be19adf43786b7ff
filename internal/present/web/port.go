package web

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"google.golang.org/grpc/test/bufconn"
)

const (
	pipeBytes = 1 << 20
	// acceptPause waits out a shortage of file descriptors.
	acceptPause = 100 * time.Millisecond
)

// port hands each connection, whole, to gRPC or to HTTP/1.1 by its first bytes. So gRPC keeps
// its own HTTP/2 transport, which is much faster at uploads than that of net/http.
type port struct {
	listener   net.Listener
	tls        *tls.Config
	grpc, http *handoff
}

func sharePort(listener net.Listener, secure *tls.Config) *port {
	if secure = secure.Clone(); secure != nil {
		// Browsers and curl offer both, and get the first. gRPC clients offer only h2.
		secure.NextProtos = []string{"http/1.1", "h2"}
	}
	return &port{listener, secure, newHandoff(listener.Addr()), newHandoff(listener.Addr())}
}

func (p *port) run(ctx context.Context) error {
	var greeting sync.WaitGroup
	defer greeting.Wait()
	context.AfterFunc(ctx, func() { _ = p.listener.Close() })
	for {
		conn, err := p.listener.Accept()
		switch {
		case err == nil:
			greeting.Go(func() { p.route(ctx, conn) })
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, net.ErrClosed):
			return err
		default:
			time.Sleep(acceptPause)
		}
	}
}

func (p *port) route(ctx context.Context, raw net.Conn) {
	ctx, cancel := context.WithTimeout(ctx, greetingPatience)
	defer cancel()
	keep := context.AfterFunc(ctx, func() { _ = raw.Close() })
	conn := raw
	if p.tls != nil {
		conn = tls.Server(raw, p.tls)
	}
	first := make([]byte, len("PRI "))
	if _, err := io.ReadFull(conn, first); err != nil {
		if plain, ok := errors.AsType[tls.RecordHeaderError](err); ok && isHTTP1(plain.RecordHeader[:len(first)]) {
			_, _ = io.WriteString(raw, "HTTP/1.0 400 Bad Request\r\n\r\nThis server speaks TLS: use https.\n") // only a courtesy
		}
		return
	}
	if !keep() {
		return
	}
	if isHTTP1(first) {
		p.http.give(&peeked{conn, first})
	} else {
		p.grpc.give(&peeked{conn, first})
	}
}

// isHTTP1 tells a method, such as GET, from the preface of HTTP/2 and from what is not text.
func isHTTP1(first []byte) bool { return first[0] >= 'A' && first[0] <= 'Z' && string(first) != "PRI " }

// dialGRPC reaches the gRPC server within the process.
func (p *port) dialGRPC(ctx context.Context, _ string) (net.Conn, error) {
	pipe := bufconn.Listen(pipeBytes)
	defer pipe.Close()
	go func() {
		if conn, err := pipe.Accept(); err == nil {
			p.grpc.give(conn)
		}
	}()
	return pipe.DialContext(ctx)
}

// peeked is a connection whose first bytes have been read.
type peeked struct {
	net.Conn
	first []byte
}

func (c *peeked) Read(buffer []byte) (int, error) {
	if len(c.first) == 0 {
		return c.Conn.Read(buffer)
	}
	n := copy(buffer, c.first)
	c.first = c.first[n:]
	return n, nil
}

// handoff is a listener that is given its connections.
type handoff struct {
	address net.Addr
	conns   chan net.Conn
	closed  chan struct{}
	once    sync.Once
}

func newHandoff(address net.Addr) *handoff {
	return &handoff{address: address, conns: make(chan net.Conn), closed: make(chan struct{})}
}

func (h *handoff) give(conn net.Conn) {
	select {
	case h.conns <- conn:
	case <-h.closed:
		_ = conn.Close()
	}
}

func (h *handoff) Accept() (net.Conn, error) {
	select {
	case conn := <-h.conns:
		return conn, nil
	case <-h.closed:
		return nil, net.ErrClosed
	}
}

func (h *handoff) Close() error {
	h.once.Do(func() { close(h.closed) })
	return nil
}

func (h *handoff) Addr() net.Addr { return h.address }

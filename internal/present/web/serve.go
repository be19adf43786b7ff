// Package web serves HTTP/JSON and the web page on the port that gRPC has.
package web

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"net/url"
	"time"

	"github.com/hashicorp/go-hclog"
	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
)

const (
	// greetingPatience is for a handshake, the first bytes, and a request's headers.
	greetingPatience = 30 * time.Second
	idlePatience     = 2 * time.Minute
)

// Config says who may call, and where ingest is.
type Config struct {
	Logger hclog.Logger
	Token  rpc.Secret
	// TLS, unless nil, is ended here for both protocols.
	TLS *tls.Config
	// Hosts are the names by which browsers may reach the server, besides localhost and addresses.
	Hosts []string
	// Ingest reaches the trace service, if that is in another process.
	Ingest grpc.ClientConnInterface
}

func pageURL(address net.Addr, secure bool) string {
	page := url.URL{Scheme: "http", Host: address.String(), Path: "/"}
	if tcp, ok := address.(*net.TCPAddr); ok && tcp.IP.IsUnspecified() {
		page.Host = "localhost:" + page.Port()
	}
	if secure {
		page.Scheme = "https"
	}
	return page.String()
}

// Serve shares a listener between api and HTTP until ctx ends.
func Serve(ctx context.Context, listener net.Listener, api *rpc.Server, config Config) error {
	port := sharePort(listener, config.TLS)
	own, err := grpc.NewClient("passthrough:///gateway", grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithContextDialer(port.dialGRPC), grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxResponseBytes)))
	if err != nil {
		return err
	}
	defer own.Close()
	ingest := config.Ingest
	if ingest == nil {
		ingest = own
	}
	handler, err := newHandler(ctx, config, ingest, own)
	if err != nil {
		return err
	}
	server := &http.Server{
		Handler: handler, ReadHeaderTimeout: greetingPatience, IdleTimeout: idlePatience,
		ErrorLog: config.Logger.StandardLogger(&hclog.StandardLoggerOptions{ForceLevel: hclog.Warn}),
	}
	running, ctx := errgroup.WithContext(ctx)
	running.Go(func() error { return port.run(ctx) })
	// Requests over HTTP call gRPC, so that drains after they have.
	calling, stopCalling := context.WithCancel(context.WithoutCancel(ctx))
	running.Go(func() error { return api.Run(calling, port.grpc) })
	running.Go(func() error {
		if err := server.Serve(port.http); !errors.Is(err, http.ErrServerClosed) {
			return err
		}
		return nil
	})
	config.Logger.Info("serving the page and HTTP/JSON", "url", pageURL(listener.Addr(), config.TLS != nil))
	<-ctx.Done()
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), api.Drain)
	defer cancel()
	if server.Shutdown(grace) != nil {
		_ = server.Close() // it cuts the streams that are left
	}
	stopCalling()
	return running.Wait()
}

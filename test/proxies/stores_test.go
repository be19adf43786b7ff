//go:build proxies

package proxies

import (
	"bufio"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/test/harness"
)

// session is a connection to a key-value store, whose values here hold no line end.
type session struct {
	t *testing.T
	net.Conn
	replies *bufio.Reader
}

func connect(t *testing.T, server *harness.Server) session {
	t.Helper()
	var conn net.Conn
	await(t, "the server to listen", func() bool {
		var err error
		conn, err = net.Dial("tcp", server.Address)
		return err == nil
	})
	t.Cleanup(func() { _ = conn.Close() })
	return session{t, conn, bufio.NewReader(conn)}
}

func (s session) line() string {
	line, err := s.replies.ReadString('\n')
	testcluster.Must(s.t, err)
	return strings.TrimSpace(line)
}

// ask returns the first line of the reply.
func (s session) ask(format string, args ...any) string {
	_, err := fmt.Fprintf(s, format+"\r\n", args...)
	testcluster.Must(s.t, err)
	return s.line()
}

// lookAside reads keys, writes those that are missing and deletes a few, as an application does. It returns the hits.
func lookAside(get func(key string) bool, set func(key, value string), remove func(key string)) (hits int) {
	popularity := rand.NewZipf(rand.New(rand.NewPCG(1, 2)), 1.1, 8, objects-1)
	for i := range cacheableRequests {
		object := popularity.Uint64()
		key := fmt.Sprintf("user:é%d", object)
		if get(key) {
			hits++
		} else {
			set(key, strings.Repeat("é", 1+int(object%100)))
		}
		if i%10 == 0 {
			remove(key)
		}
	}
	return hits
}

func TestRedis(t *testing.T) {
	redis := harness.NewServer(t)
	host, port, _ := net.SplitHostPort(redis.Address)
	redis.Launch("Ready to accept", "redis-server", "--bind", host, "--port", port, "--save", "")
	monitor := harness.NewServer(t)
	log := monitor.Path("monitor.txt")
	monitor.Launch("OK", "sh", "-c", `: >"$2"; echo OK; exec redis-cli -h "$0" -p "$1" monitor >"$2"`, host, port, log)
	awaitLines(t, log, "OK", 1)

	s := connect(t, redis)
	hits := lookAside(
		func(key string) bool { return s.ask("GET %s", key) != "$-1" && s.line() != "" },
		func(key, value string) { s.ask("SET %s %s EX 3600", key, value) },
		func(key string) { s.ask("DEL nothing %s", key) })
	s.ask("PING")
	awaitLines(t, log, "PING", 1)
	compareFigures(t, log, cacheableRequests, hits, false)
}

func TestMemcached(t *testing.T) {
	memcached := harness.NewServer(t)
	host, port, _ := net.SplitHostPort(memcached.Address)
	memcached.Launch("slab class", "memcached", "-vv", "-l", host, "-p", port, "-U", "0")
	watcher, log := connect(t, memcached), memcached.Path("watch.txt")
	watcher.ask("watch fetchers mutations")
	file, err := os.Create(log)
	testcluster.Must(t, err)
	defer file.Close()
	go io.Copy(file, watcher.replies) //nolint:errcheck // it ends with the connection

	s := connect(t, memcached)
	hits := lookAside(
		func(key string) bool { return s.ask("get %s", key) != "END" && s.line() != "" && s.line() == "END" },
		func(key, value string) { s.ask("set %s 0 3600 %d\r\n%s", key, len(value), value) },
		func(string) {}) // Debian 12's memcached cannot log deletions
	s.ask("set last 0 0 1\r\n1")
	awaitLines(t, log, "item_store key=last", 1)
	compareFigures(t, log, cacheableRequests, hits, true)
}

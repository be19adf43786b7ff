package e2e_test

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"syscall"
	"testing"
	"time"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/test/harness"
)

func TestACallOverHTTPOutlastsASignalToStop(t *testing.T) {
	serve, address := harness.StartAPI(t, "serve", "--data", t.TempDir(), "--drain", "5m")
	harness.Run(t, harness.Cachegrid(t), "generate", "--requests", "100", "--objects", "10", "--name", "made", "--server", address)
	conn, err := net.Dial("tcp", address)
	must(t, err)
	defer conn.Close()
	answers := bufio.NewReader(conn)
	send := func(text string, want int) {
		t.Helper()
		_, err := fmt.Fprint(conn, text)
		must(t, err)
		answer, err := http.ReadResponse(answers, nil)
		must(t, err)
		if must(t, answer.Body.Close()); answer.StatusCode != want {
			t.Fatalf("got %s, want %d", answer.Status, want)
		}
	}
	const body = `{"trace":"made","policies":["lru"],"sizes":["10%"]}`
	send(fmt.Sprintf("POST /v1/experiments HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nExpect: 100-continue\r\nContent-Length: %d\r\n\r\n", len(body)), http.StatusContinue)

	exited, signalled := make(chan int, 1), time.Now()
	go func() { exited <- serve.Signal(syscall.SIGTERM) }()
	testcluster.Eventually(t, "the port is closed, and the default drain is over", func() bool {
		another, err := net.Dial("tcp", address)
		if err == nil {
			_ = another.Close()
		}
		return err != nil && time.Since(signalled) > 3*time.Second
	})
	send(body, http.StatusOK)
	if code := <-exited; code != 0 {
		t.Errorf("serve exited with %d", code)
	}
}

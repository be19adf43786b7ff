package e2e_test

import (
	"os"
	"os/exec"
	"testing"

	"github.com/cachegrid/cachegrid/test/harness"
)

func contentOf(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return string(content)
}

func overwrite(t *testing.T, path, content string) {
	t.Helper()
	must(t, os.WriteFile(path, []byte(content), 0o600))
}

func TestTokensAndCertificatesChangeWithoutARestart(t *testing.T) {
	cert, key := harness.Certificate(t)
	nextCert, nextKey := harness.Certificate(t)
	firstCert, token := harness.WriteFile(t, "first.crt", contentOf(t, cert)), harness.WriteFile(t, "token", "first-"+hush)
	serve, address := harness.StartAPI(t, "serve", "--data", t.TempDir(), "--token-file", token, "--tls-cert", cert, "--tls-key", key)
	list := func(ca, token string) []string {
		return []string{"trace", "list", "--server", address, "--tls-ca", ca, "--token", token}
	}

	overwrite(t, token, "first-"+hush+"\r\nnext-"+hush+"\n")
	harness.Run(t, harness.Cachegrid(t), list(firstCert, "first-"+hush)...)
	overwrite(t, token, "next-"+hush)
	wantRefusal(t, "the token is wrong", list(firstCert, "first-"+hush)...)

	// Files that are half written neither open the door nor close it.
	overwrite(t, token, "")
	overwrite(t, cert, contentOf(t, nextCert))
	harness.Run(t, harness.Cachegrid(t), list(firstCert, "next-"+hush)...)
	wantRefusal(t, "needs a bearer token", list(firstCert, "")...)
	serve.Await("the last one stays in use")

	overwrite(t, key, contentOf(t, nextKey))
	harness.Run(t, harness.Cachegrid(t), list(nextCert, "next-"+hush)...)
	wantRefusal(t, "certificate is not trusted", list(firstCert, "next-"+hush)...)
}

func TestAWorkerTriesEachOfItsTokens(t *testing.T) {
	token := harness.WriteFile(t, "token", "first-"+hush)
	serve, _ := harness.StartAPI(t, "serve", "--data", t.TempDir(), "--nats-listen", "127.0.0.1:0", "--nats-token-file", token)
	worker := func(tokens string) []string {
		return []string{"simulator", "--nats", serve.Await(`serving NATS: address=(\S+)\n`), "--nats-token-file", harness.WriteFile(t, "tokens", tokens)}
	}
	both := worker("next-" + hush + "\nfirst-" + hush)
	harness.Start(t, exec.Command(harness.Cachegrid(t), both...)).Await("taking cells")
	wantRefusal(t, "NATS refused the credentials", worker("next-"+hush+"\nother-"+hush)...)

	overwrite(t, token, "next-"+hush)
	harness.Start(t, exec.Command(harness.Cachegrid(t), worker("next-"+hush)...)).Await("taking cells")
	wantRefusal(t, "NATS refused the credentials", worker("first-"+hush)...)
}

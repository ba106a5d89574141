//go:build e2e

package main

import (
	"bufio"
	"bytes"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/binary"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// example returns the first block of code in a language under a heading of docs/api.md.
func example(t *testing.T, heading, language string) string {
	t.Helper()
	_, section, _ := strings.Cut(readManual(t)[repository+"/docs/api.md"], "### "+heading+"\n")
	code := regexp.MustCompile("(?s)```" + language + "\n(.*?)```").FindStringSubmatch(section)
	if code == nil {
		t.Fatalf("the manual has no %s under %q", language, heading)
	}
	return code[1]
}

// startWithAPI starts a lone validator, with the keys of an [api] section added to its config.toml.
func startWithAPI(t *testing.T, section string) *clusterNode {
	t.Helper()
	h := initHomes(t, t.TempDir(), freeLayout(t, 1))[0]
	config := fmt.Sprintf("p2p.listen = [%q]\n%slisten = %q\n", h.Config.P2P.Listen[0], section, h.Config.API.Listen)
	check(t, os.WriteFile(filepath.Join(h.Dir, home.ConfigFile), []byte(config), 0o644))
	return startHomes(t, []*home.Home{h}).Nodes[0]
}

// writeCertificate makes up the TLS files of publicName, and returns a pool that trusts them.
func writeCertificate(t *testing.T, dir string) *x509.CertPool {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)
	template := &x509.Certificate{DNSNames: []string{publicName}, NotAfter: time.Now().Add(time.Hour)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	check(t, err)
	secret, err := x509.MarshalPKCS8PrivateKey(key)
	check(t, err)
	public := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})
	check(t, os.WriteFile(filepath.Join(dir, publicName+".crt"), public, 0o600))
	check(t, os.WriteFile(filepath.Join(dir, publicName+".key"), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: secret}), 0o600))
	trusted := x509.NewCertPool()
	trusted.AppendCertsFromPEM(public)
	return trusted
}

// startNginx runs server blocks as one process that keeps all its files in dir.
func startNginx(t *testing.T, dir, servers string) {
	nginx, err := exec.LookPath("nginx")
	if err != nil {
		nginx, err = exec.LookPath(repository + "/bin/nginx")
	}
	if err != nil {
		t.Fatal("nginx is missing: put it on the PATH or into bin/, as .ci/run does")
	}
	nginx, err = filepath.Abs(nginx)
	check(t, err)
	config := "daemon off; master_process off; pid nginx.pid; error_log stderr notice; events { worker_connections 1024; }\nhttp { access_log off;\n"
	for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		config += kind + "_temp_path " + kind + ";\n"
	}
	check(t, os.WriteFile(filepath.Join(dir, "nginx.conf"), []byte(config+servers+"}\n"), 0o600))
	startBackground(t, dir, nginx, "-p", dir, "-c", "nginx.conf", "-e", "stderr").waitForOutput(t, "event method") // which follows its listening
}

// visitor calls a node through a proxy, from an address of its own.
type visitor struct {
	t    *testing.T
	base string
	http *http.Client
}

// transportFrom connects from 127.0.0.n, and takes every name for 127.0.0.1.
func transportFrom(t *testing.T, n byte) *http.Transport {
	dialer := &net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, n)}}
	transport := &http.Transport{MaxIdleConnsPerHost: 256, DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
		_, port, _ := net.SplitHostPort(address)
		return dialer.DialContext(ctx, network, "127.0.0.1:"+port)
	}}
	t.Cleanup(transport.CloseIdleConnections)
	return transport
}

func newVisitor(t *testing.T, base string, n byte, trusted *x509.CertPool) visitor {
	transport := transportFrom(t, n)
	transport.TLSClientConfig = &tls.Config{RootCAs: trusted}
	return visitor{t, base, &http.Client{Transport: transport}}
}

// ask sends what a page of an origin would, and returns the body of an answer that must have a status.
func (v visitor) ask(want int, origin, request string, body []byte) io.Reader {
	v.t.Helper()
	method, path, _ := strings.Cut(request, " ")
	req, err := http.NewRequestWithContext(bounded(v.t), method, v.base+path, bytes.NewReader(body))
	check(v.t, err)
	req.Header.Set("Origin", origin)
	resp, err := v.http.Do(req)
	check(v.t, err)
	v.t.Cleanup(func() { _ = resp.Body.Close() })
	if resp.StatusCode != want {
		v.t.Fatalf("%s from %q: got %s, want %d", request, origin, resp.Status, want)
	}
	return resp.Body
}

// batchOf frames that many transactions of a size.
func batchOf(count, size int) []byte {
	return bytes.Repeat(append(binary.BigEndian.AppendUint32(nil, uint32(size)), make([]byte, size)...), count)
}

func (v visitor) useEveryKindOfRoute(origin string) {
	v.t.Helper()
	var status client.Status
	check(v.t, json.NewDecoder(v.ask(200, origin, "GET /v1/status", nil)).Decode(&status))
	// In a buffer of nginx, a few small commits would wait for many more.
	stream := bufio.NewReader(v.ask(200, origin, fmt.Sprint("GET /v1/commits/stream?from=", status.CommitIndex+1), nil))
	var receipt client.Receipt
	check(v.t, json.NewDecoder(v.ask(200, origin, "POST /v1/transactions?wait=final", []byte(v.base))).Decode(&receipt))
	for line := ""; !strings.Contains(line, receipt.Digest.String()); {
		var err error
		line, err = stream.ReadString('\n')
		check(v.t, err)
	}
	check(v.t, json.NewDecoder(v.ask(200, origin, "GET /v1/status", nil)).Decode(&status))
	if late := status.CommitIndex - receipt.CommitIndex; late > 8 {
		v.t.Errorf("the stream was %d commits late", late)
	}
	v.ask(202, origin, "POST /v1/transactions/batch", batchOf(16, client.MaxBatchBytes/16-client.BatchFraming))
	v.ask(400, origin, "POST /v1/signed", []byte("unsigned"))
	proof := fmt.Sprintf("/v1/transactions/%s/proof?commit=%d", receipt.Digest, receipt.CommitIndex)
	for _, path := range []string{proof, "/v1/commits?limit=1", "/v1/committee", "/v1/objects?owner=" + receipt.Digest.String(), "/readyz", "/openapi.yaml"} {
		v.ask(200, origin, "GET "+path, nil)
	}
	v.ask(403, "http://other.example", "POST /v1/transactions", []byte("a"))
	v.ask(403, "http://other.example", "GET /v1/commits/stream", nil)
}

func TestE2EBehindNginx(t *testing.T) {
	n, dir, port := startWithAPI(t, example(t, "Behind a proxy", "toml")), t.TempDir(), freeLayout(t, 3).BasePort
	trusted := writeCertificate(t, dir)
	servers := strings.NewReplacer("listen 443", fmt.Sprint("listen 127.0.0.1:", port), "/etc/ssl", dir, "http://127.0.0.1:26701", n.API()).
		Replace(example(t, "Behind a proxy", "nginx"))
	documented := fmt.Sprintf("https://%s:%d/mysticeti", publicName, port)
	bases := []string{documented}
	for i, setup := range []struct{ prefix, location string }{
		{"", "location / { proxy_pass API; }"},
		{"", "location / { proxy_pass API; proxy_set_header Host $host; }"},
		// As Traefik's stripPrefix does, this serves the page with no final slash too.
		{"/a/b", "location /a/b { rewrite ^/a/b/?(.*) /$1 break; proxy_pass API; proxy_http_version 1.1; proxy_set_header Host $http_host; }"},
	} {
		servers += fmt.Sprintf("server { listen 127.0.0.1:%d; %s }\n", port+1+i, strings.ReplaceAll(setup.location, "API", n.API()))
		bases = append(bases, fmt.Sprintf("http://%s:%d%s", publicName, port+1+i, setup.prefix))
	}
	startNginx(t, dir, servers)

	// The documented proxy tells its clients apart, so all that follows works beside this one.
	greedy := newVisitor(t, documented, 3, trusted)
	const stream = "GET /v1/commits/stream?from=1000000"
	for range 128 {
		greedy.ask(200, "", stream, nil)
	}
	greedy.ask(429, "", stream, nil)
	greedy.ask(403, "", "GET /metrics", nil)

	b := startBrowser(t)
	for _, base := range bases {
		t.Log(base)
		b.do(chromedp.Navigate(base))
		b.waitForText("#health", "^Live$")
		b.lookUp("1")
		b.waitForText("#found", "Commit 1")
		newVisitor(t, base, 2, trusted).useEveryKindOfRoute(b.eval("location.origin"))
	}
	succeed(t, "", "submit", "hello", "--api", fmt.Sprintf("http://127.0.0.1:%d/a/b/", port+3))
	newVisitor(t, fmt.Sprint("http://other.example:", port+2), 2, nil).ask(403, "", "GET /v1/status", nil)
}

func TestE2EAListedPageSubmitsAndReads(t *testing.T) {
	blank := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<!doctype html><title>app</title>") })
	listed, unlisted := httptest.NewServer(blank), httptest.NewServer(blank)
	defer listed.Close()
	defer unlisted.Close()
	const heading = "Calls from your own page"
	n := startWithAPI(t, strings.ReplaceAll(example(t, heading, "toml"), "http://localhost:3000", listed.URL))
	submit := strings.ReplaceAll(example(t, heading, "js"), "http://127.0.0.1:26701", n.API())
	b := startBrowser(t)
	run := func(page, script, want string) {
		t.Helper()
		b.do(chromedp.Navigate(page))
		b.eval(fmt.Sprintf(`(async (api) => { %s })(%q).catch(String).then((result) => { document.body.textContent = result; })`, script, n.API()))
		b.waitForText("body", want)
	}
	const typed = `const typed = await fetch(api + "/v1/signed", { method: "POST", body: "x", headers: { "Content-Type": "application/octet-stream" } });`
	for _, script := range []string{submit, typed, `await fetch(api + "/v1/status");`} {
		run(unlisted.URL, script, "^TypeError: Failed to fetch$")
	}
	run(listed.URL, submit+typed+`
		const stream = await fetch(api + "/v1/commits/stream?from=" + commit_index);
		const { value } = await stream.body.pipeThrough(new TextDecoderStream()).getReader().read();
		const { commits } = await (await fetch(api + "/v1/commits")).json();
		const data = commits.flatMap((commit) => commit.transactions).map((tx) => atob(tx.data));
		return [value.includes(digest), (await typed.json()).code, ...data].join(" ");`,
		"^true invalid hello$") // once, so the other page's was not accepted
}

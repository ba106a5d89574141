package node

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
)

func (m *member) checkRefusal(body string, want int) http.Header {
	m.t.Helper()
	status, header, answer := m.request(http.MethodPost, "/v1/transactions", body)
	var refusal client.Error
	if err := json.Unmarshal([]byte(answer), &refusal); err != nil || status != want || refusal.Message == "" {
		m.t.Errorf("%d bytes got %d %s, want %d with an error", len(body), status, answer, want)
	}
	return header
}

func TestTransactionSizeLimits(t *testing.T) {
	c := newCluster(t, 1)
	c.start(c.members...)
	m, largest := c.members[0], strings.Repeat("x", block.MaxTxBytes)
	m.checkRefusal("", http.StatusBadRequest)
	m.checkRefusal(largest+"x", http.StatusRequestEntityTooLarge)
	for data, want := range map[string]error{"": block.ErrMalformed, largest + "x": block.ErrOversized} {
		if _, err := m.Submit([]byte(data)); !errors.Is(err, want) {
			t.Errorf("Submit of %d bytes: %v, want %v", len(data), err, want)
		}
	}

	status, _, answer := m.request(http.MethodPost, "/v1/transactions?wait=final", largest)
	var receipt client.Receipt
	must(t, json.Unmarshal([]byte(answer), &receipt))
	if status != http.StatusOK || receipt.Digest != client.Digest([]byte(largest)) {
		t.Fatalf("the largest transaction got %d %s", status, answer)
	}
	c.checkAgreement([]string{largest}, 3, m)
	for tx := range m.app.history()[receipt.CommitIndex-1].Data() {
		if tx.Digest == receipt.Digest {
			return
		}
	}
	t.Errorf("commit %d does not hold the transaction", receipt.CommitIndex)
}

func TestFullPoolRefusesAndSurvivesACleanStop(t *testing.T) {
	c := newCluster(t, 4, func(c *home.Config) { c.Pool.MaxTransactions = 3 })
	m := c.members[0]
	c.start(m) // alone it proposes nothing, so the pool never drains
	accepted := []string{"one", "two", "three"}
	for _, data := range accepted {
		if status, _, answer := m.request(http.MethodPost, "/v1/transactions", data); status != http.StatusAccepted {
			t.Fatalf("got %d %s, want 202", status, answer)
		}
	}
	if m.checkRefusal("four", http.StatusTooManyRequests).Get("Retry-After") == "" {
		t.Error("no Retry-After")
	}
	if _, err := m.Submit([]byte("five")); !errors.Is(err, ErrPoolFull) {
		t.Errorf("Submit: %v, want %v", err, ErrPoolFull)
	}
	if status, _, _ := m.request(http.MethodGet, "/readyz", ""); status != http.StatusServiceUnavailable {
		t.Errorf("/readyz without a quorum: %d", status)
	}

	for range 2 { // what one stop stored, the next must not lose or double
		stopped := m.Node
		m.stop()
		if _, err := stopped.Submit([]byte("late")); err == nil {
			t.Error("a stopped node accepted a transaction")
		}
		c.start(m)
	}
	c.start(c.members[1:]...)
	c.checkAgreement(accepted, 20, c.members...)
}

// Many clients write a whole request before they read, and then hang up.
func TestARefusalReachesAClientThatIsStillSending(t *testing.T) {
	c := newCluster(t, 1)
	c.start(c.members...)
	body := strings.Repeat("x", 8<<20) // more than the sockets hold
	for path, want := range map[string]int{"/v1/transactions": 413, "/v1/transactions?wiat=final": 400, "/v1/nothing": 404} {
		conn, err := net.Dial("tcp", c.members[0].APIAddress())
		must(t, err)
		_, err = fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nContent-Length: %d\r\n\r\n%s", path, len(body), body)
		must(t, err)
		answer, err := http.ReadResponse(bufio.NewReader(conn), nil)
		must(t, err)
		must(t, errors.Join(answer.Body.Close(), conn.Close()))
		if answer.StatusCode != want {
			t.Errorf("%s got %d, want %d", path, answer.StatusCode, want)
		}
	}
}

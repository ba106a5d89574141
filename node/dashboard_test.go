package node

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/web"
)

func getJSON[T any](m *member, path string) (answer T) {
	m.t.Helper()
	code, _, body := m.request(http.MethodGet, path, "")
	if code != http.StatusOK || strings.Contains(body, ":null") {
		m.t.Fatalf("%s: %d %s", path, code, body)
	}
	must(m.t, json.Unmarshal([]byte(body), &answer))
	return answer
}

func (m *member) waitForDashboard(what string, holds func(web.State) bool) {
	m.t.Helper()
	waittest.Until(m.t, "the dashboard to show "+what, func() bool { return holds(getJSON[web.State](m, "/dashboard/state")) })
}

func hasSlot(s web.State, holds func(web.Slot) bool) bool {
	return slices.ContainsFunc(s.Rounds, func(r web.Round) bool { return slices.ContainsFunc(r.Slots, holds) })
}

func TestDashboardState(t *testing.T) {
	c := newCluster(t, 5)
	follower, m := c.outsiders(4)[0], c.members[0]
	c.genesis.Protocol.ReputationRounds = 0 // so that one who is down keeps its slots
	c.start(m)
	m.waitForDashboard("why nothing commits", func(s web.State) bool { return s.Problem != "" && len(s.Validators) == 4 })
	c.start(c.members[1], c.members[2], follower)

	for i, m := range []*member{m, follower} {
		m.waitForDashboard("a latency", func(s web.State) bool {
			submit(fmt.Sprint(i, s.Status.Round), 1, m)
			return slices.ContainsFunc(s.Seconds, func(s web.Second) bool { return s.Txs > 0 && s.Pool != nil })
		})
		m.waitForDashboard("one validator down", func(s web.State) bool {
			down := slices.IndexFunc(s.Validators, func(v web.Validator) bool { return v.ID == c.members[3].dir.ID() })
			v := s.Validators[down]
			return s.Problem == "" && v.Link == "disconnected" && v.Skipped > 0 && v.Committed == 0 && v.Lag > 3 &&
				hasSlot(s, func(s web.Slot) bool { return s.Status == "skip" && int(s.Leader) == down }) &&
				hasSlot(s, func(s web.Slot) bool { return s.Status == "commit" })
		})
	}
	m.waitForDashboard("open slots", func(s web.State) bool { return hasSlot(s, func(s web.Slot) bool { return s.Status == "undecided" }) })
	for _, from := range []string{"pool", "block"} {
		if m.scrape()(`commit_latency_seconds_count{from="`+from+`"}`) == 0 {
			t.Errorf("no latency from the %s is exported", from)
		}
	}
}

func TestDashboardLookup(t *testing.T) {
	c := newCluster(t, 1)
	alice, m := c.newPayer(1, 0), c.members[0]
	c.start(m)
	find := func(format string, args ...any) web.Lookup {
		return getJSON[web.Lookup](m, "/dashboard/lookup?"+fmt.Sprintf(format, args...))
	}
	receipt, err := m.client().SubmitAndWait(t.Context(), []byte("first"))
	must(t, err)
	if found := find("digest=%s", receipt.Digest); found.Commit == nil || found.Commit.Index != receipt.CommitIndex || string(found.Entries[0].Data) != "first" {
		t.Errorf("recent data: got %+v", found)
	}
	tx := alice.sign(ledger.Draw{Amount: 100})
	alice.send(m, tx, client.Checkpointed)
	if found := find("digest=%s", tx.Digest); found.Signed == nil || found.Signed.Status != client.Checkpointed {
		t.Errorf("a signed transaction: got %+v", found)
	}

	for i := range 256 {
		_, err := m.client().SubmitAndWait(t.Context(), fmt.Append(nil, i))
		must(t, err)
	}
	if found := find("digest=%s", receipt.Digest); found.Commit != nil || found.Searched != 256 {
		t.Errorf("old data: got %+v", found)
	}
	if found := find("digest=%s&commit=%d", receipt.Digest, receipt.CommitIndex); len(found.Entries) != 1 {
		t.Errorf("old data with its commit: got %+v", found)
	}
}

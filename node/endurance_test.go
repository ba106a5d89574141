package node

import (
	"context"
	"encoding/binary"
	"fmt"
	"net"
	"net/http"
	"os"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/home"
)

func TestStalledReaderAndAbsentValidatorHoldNobodyUp(t *testing.T) {
	c := newCluster(t, 4)
	m, away := c.members[0], c.members[3]
	c.start(c.members...)
	away.waitUntilReady()
	away.stop()
	reader, err := new(net.Dialer).DialContext(t.Context(), "tcp", m.APIAddress())
	must(t, err)
	defer reader.Close()
	_, err = fmt.Fprintf(reader, "GET /v1/commits/stream HTTP/1.1\r\nHost: %s\r\n\r\n", m.APIAddress())
	must(t, err)

	// More than the feed's memory and the socket's buffers hold, over more rounds than the DAG does.
	var accepted []string
	for start := m.Status().Round; len(accepted) < 200 || m.Status().Round < start+2*c.genesis.Protocol.Depth; {
		data := fmt.Sprint(len(accepted))
		if len(accepted) < 200 {
			data += strings.Repeat("x", 100<<10)
		}
		if status, _, answer := m.request(http.MethodPost, "/v1/transactions?wait=final", data); status != http.StatusOK {
			t.Fatal(answer)
		}
		if accepted = append(accepted, data); len(accepted) == 150 {
			c.start(away)
		}
	}
	c.checkAgreement(accepted, 10, m, away)
}

// liveHeap is that of all nodes in this process, so a test that reads it is not parallel.
func liveHeap() (bytes, objects int64) {
	var m runtime.MemStats
	runtime.GC()
	runtime.GC() // Pools empty in two cycles.
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc), int64(m.HeapObjects)
}

func TestStalledReadersAndAbsentValidatorCostBoundedMemory(t *testing.T) {
	c := newCluster(t, 4, func(c *home.Config) { c.Consensus.IdleInterval = c.Consensus.MinRoundInterval })
	c.genesis.Protocol.Depth, c.genesis.Protocol.VoteWindow = 20, 10
	m, away := c.members[0], c.members[3]
	for _, other := range c.members[1:] {
		other.restorer = &restorer{} // It keeps no commit, and fails on a gap.
	}
	m.app.stallAfter(0)
	c.start(c.members...)
	away.waitUntilReady()
	away.stop()
	reader, err := new(net.Dialer).DialContext(t.Context(), "tcp", m.APIAddress())
	must(t, err)
	defer reader.Close()
	_, err = fmt.Fprintf(reader, "GET /v1/commits/stream HTTP/1.1\r\nHost: %s\r\n\r\n", m.APIAddress())
	must(t, err)

	data := make([]byte, block.MaxTxBytes)
	heapAfter := func(load int) int64 {
		for ; load > 0; load -= len(data) {
			binary.BigEndian.PutUint64(data, binary.BigEndian.Uint64(data)+1)
			waittest.Until(t, "room in the pool", func() bool { _, err := m.Submit(data); return err == nil })
		}
		waittest.Until(t, "the pool to empty", m.pool.Empty)
		m.waitForRound(m.Status().Round + 2*c.genesis.Protocol.Depth) // The DAG lets go of it.
		bytes, _ := liveHeap()
		return bytes
	}
	const load = 48 << 20
	full := heapAfter(20 << 20) // The feeds are now full.
	if grown := heapAfter(load) - full; grown > load/2 {
		t.Errorf("%d bytes of transactions grew the heap by %d", load, grown)
	}
	tip := m.Status().CommitIndex
	c.start(away)
	m.app.resume()
	waittest.Until(t, "both gaps to be filled", func() bool {
		applied, _ := away.restorer.LastApplied(t.Context())
		return applied >= tip && m.app.count() >= tip
	})
}

// Set MYSTICETI_ROUNDS=100000 and -timeout 1h for the long form.
func TestResourcesLevelOffWhileClientsComeAndGo(t *testing.T) {
	rounds := uint64(2000)
	if text := os.Getenv("MYSTICETI_ROUNDS"); text != "" {
		var err error
		rounds, err = strconv.ParseUint(text, 10, 64)
		must(t, err)
	}
	c := newCluster(t, 3, func(c *home.Config) {
		c.Consensus.IdleInterval, c.Consensus.MinRoundInterval = home.Duration(time.Millisecond), home.Duration(time.Millisecond)
	})
	c.genesis.Protocol.EpochMillis = 24 * 3600 * 1000
	m, visitor := c.members[0], c.outsiders(2)[0]
	for _, m := range c.members {
		m.restorer = &restorer{} // It keeps no commit.
	}
	c.start(c.members[:2]...)
	visit := func() {
		c.start(visitor)
		defer visitor.stop()
		api, tip := m.client(), m.Status().CommitIndex
		defer api.Close()
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		for commit, err := range api.Stream(ctx, tip+1) {
			if must(t, err); commit.Index > tip+200 {
				break
			}
		}
		waittest.Until(t, "the visitor to catch up", func() bool { return visitor.Status().CommitIndex >= tip })
	}
	runTo := func(round uint64) {
		for visit(); m.Status().Round < block.Round(round); {
			visit()
		}
	}
	runTo(rounds / 4)
	goroutines, metric := runtime.NumGoroutine(), m.scrape()
	topics, dag := metric("p2p_topics"), metric(`queue_length{queue="dag"}`)
	bytes, objects := liveHeap()
	start := time.Now()
	runTo(rounds)
	// A leak of one for each round, or of a few for each visit, exceeds the slack.
	waittest.Until(t, "the counts to level off", func() bool {
		metric := m.scrape()
		return runtime.NumGoroutine() <= goroutines+10 && metric("p2p_topics") <= topics+16 && metric(`queue_length{queue="dag"}`) <= dag+50
	})
	// The store's tables and cache are a few large objects, which take long to fill. Pubsub
	// keeps a few small ones for each block, and sweeps them only once a minute.
	unswept := int64(float64(rounds-rounds/4) * min(1, 1/time.Since(start).Minutes()))
	laterBytes, laterObjects := liveHeap()
	t.Logf("from round %d to %d the heap went from %d to %d bytes, and from %d to %d objects", rounds/4, rounds, bytes, laterBytes, objects, laterObjects)
	if laterBytes > bytes+64<<20 || laterObjects > objects+5000+12*unswept {
		t.Error("the heap does not level off")
	}
}

package node

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// Without a quorum nothing leaves the pool, so the backlog is certain, and so
// is the refusal of what does not fit. Then the others start.
func TestABacklogThatFillsBlocksCommitsAndTheRestIsRefused(t *testing.T) {
	const poolBytes = 3 * block.MaxPayloadBytes
	c := newCluster(t, 4, func(c *home.Config) { c.Pool.MaxBytes, c.Pool.MaxTransactions = poolBytes, 2*block.MaxTxs })
	large, small := c.members[0], c.members[1]
	c.start(large)
	var accepted []string
	var label int
	sized := func(size int) string {
		label++
		return fmt.Sprintf("%06d", label) + strings.Repeat("x", size-6)
	}
	fill := func(m *member, next func() []string) {
		for api := m.client(); ; {
			data := next()
			batch := make([][]byte, len(data))
			for i := range data {
				batch[i] = []byte(data[i])
			}
			err := api.SubmitBatch(t.Context(), batch)
			if errors.Is(err, client.ErrBusy) {
				return
			}
			must(t, err)
			if accepted = append(accepted, data...); len(accepted) > 4*block.MaxTxs {
				t.Fatal("the pool takes more than its limit")
			}
		}
	}

	// Eight of the first size fill a block to the byte.
	framing := block.Tx{Bytes: []byte{byte(block.KindData)}}.Size()
	exact := block.MaxPayloadBytes/8 - framing
	for _, size := range []int{exact, exact, exact, exact, exact, exact, exact, exact, block.MaxTxBytes - 1, block.MaxTxBytes} {
		data := sized(size)
		_, err := large.client().Submit(t.Context(), []byte(data))
		must(t, err)
		accepted = append(accepted, data)
	}
	large.checkRefusal(sized(block.MaxTxBytes+1), http.StatusRequestEntityTooLarge)
	fill(large, func() []string { return []string{sized(block.MaxTxBytes)} })
	large.checkRefusal(sized(block.MaxTxBytes), http.StatusTooManyRequests)

	c.start(small)
	fill(small, func() (batch []string) {
		for range block.MaxTxs / 4 {
			batch = append(batch, sized(6))
		}
		return batch
	})

	c.start(c.members[2:]...)
	c.checkAgreement(accepted, 20, c.members...)
	var mostBytes, mostTxs int
	for _, commit := range c.members[3].app.history() {
		for _, b := range commit.Blocks {
			bytes := 0
			for _, tx := range b.Txs {
				bytes += tx.Size()
			}
			mostBytes, mostTxs = max(mostBytes, bytes), max(mostTxs, len(b.Txs))
		}
	}
	if mostBytes != block.MaxPayloadBytes || mostTxs != block.MaxTxs {
		t.Errorf("the fullest blocks have %d bytes and %d transactions, want both limits reached", mostBytes, mostTxs)
	}
}

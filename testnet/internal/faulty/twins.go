package faulty

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait"
)

const (
	// linkBytes is about the size of each block of a twin chain.
	linkBytes = 1_000_000
	// chainPause is the time between one set of chains and the next.
	chainPause = 2 * time.Second
	// txOverhead is what a large transaction adds to a block, beside its payload.
	txOverhead = 5
)

var largestTx = sync.OnceValue(func() block.Tx { return newTx(block.KindData, noise(block.MaxTxBytes)) })

// handTwins gives each validator a different chain of blocks, children first, so
// that each is suspended whole until its lowest block comes. Every validator then
// links its own chain, and must fetch the others' to accept their next blocks.
func (m *Member) handTwins(ctx context.Context) error {
	e := m.epoch
	links := block.Round(m.cfg.ChainBytes/linkBytes + 1)
	if m.handing.Load() || e.top < e.last.Round+links+3 {
		return nil
	}
	// The chains end two rounds below the top, where every validator has been heard.
	var below [][]block.Ref
	bottom := e.top - 2 - links
	for r := bottom; r <= bottom+links; r++ {
		l := e.at(r - 1)
		if !l.authors.Quorum(e.committee) {
			return nil
		}
		below = append(below, l.refs())
	}
	chains := make([][]block.Verified, len(m.validators))
	for i := range chains {
		var err error
		if chains[i], err = m.signChain(bottom, below, block.Timestamp(i+1)); err != nil {
			return fmt.Errorf("sign a twin chain: %w", err)
		}
	}
	e.last.Round = bottom + links
	m.handing.Store(true)
	m.tasks.Go(func() {
		defer m.handing.Store(false)
		m.pushAll(ctx, chains, func(chain []block.Verified) []block.Verified { return chain[1:] })
		m.misdeeds.Add(m.pushAll(ctx, chains, func(chain []block.Verified) []block.Verified { return chain[:1] }))
		_ = wait.For(ctx, chainPause)
	})
	return nil
}

// signChain returns an empty block of round bottom, and above it blocks of
// ChainBytes in all. Below holds each one's other parents. The timestamp makes twins differ.
func (m *Member) signChain(bottom block.Round, below [][]block.Ref, timestamp block.Timestamp) ([]block.Verified, error) {
	var chain []block.Verified
	own, left := block.Ref{Author: m.epoch.self}, m.cfg.ChainBytes
	for i, others := range below {
		d := block.Draft{Round: bottom + block.Round(i), Timestamp: timestamp, Parents: append([]block.Ref{own}, others...)}
		b, err := m.signer.Sign(m.epoch.committee, d)
		if err == nil && i > 0 {
			d.Txs = padding(left/(len(below)-i) - len(b.Bytes()))
			b, err = m.signer.Sign(m.epoch.committee, d)
		}
		if err != nil {
			return nil, err
		}
		if i > 0 {
			left -= len(b.Bytes())
		}
		chain, own = append(chain, b), b.Ref
	}
	return chain, nil
}

// padding returns transactions that add that many bytes to a block, or a few less.
func padding(size int) []block.Tx {
	txs := slices.Repeat([]block.Tx{largestTx()}, max(size, 0)/(block.MaxTxBytes+txOverhead))
	if rest := size%(block.MaxTxBytes+txOverhead) - txOverhead; rest > 0 {
		txs = append(txs, newTx(block.KindData, largestTx().Payload()[:rest]))
	}
	return txs
}

// pushAll sends each validator a part of its chain, from the top down, and
// returns how many took all of it.
func (m *Member) pushAll(ctx context.Context, chains [][]block.Verified, part func([]block.Verified) []block.Verified) int64 {
	var senders sync.WaitGroup
	var whole atomic.Int64
	for i, v := range m.validators {
		senders.Go(func() {
			for _, b := range slices.Backward(part(chains[i])) {
				if v.push.write(ctx, frame(kindBlock, b.Bytes())) != nil {
					return
				}
			}
			whole.Add(1)
		})
	}
	senders.Wait()
	return whole.Load()
}

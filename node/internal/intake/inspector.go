package intake

import (
	"slices"
	"sync"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

// rememberedBlocks is how many of the latest blocks with signed transactions
// can arrive again without their signatures being checked again.
const rememberedBlocks = 32

// inspector checks the signed transactions of blocks, once for each block. An
// overloaded network is slow, so repair sends it second copies: checking those
// too would make it slower still. It is safe for concurrent use.
type inspector struct {
	machine fpc.Machine
	mu      sync.Mutex
	recent  []*inspection
}

type inspection struct {
	block   block.Digest
	once    sync.Once
	intents []*block.Intent
}

// inspect returns how many transactions this call has checked.
func (in *inspector) inspect(b *block.Block) (checked int) {
	if !slices.ContainsFunc(b.Txs, func(tx block.Tx) bool { return tx.Kind() == block.KindSigned }) {
		return 0
	}
	shared := in.find(b.Digest)
	shared.once.Do(func() {
		fpc.Inspect(in.machine, b.Txs)
		shared.intents = make([]*block.Intent, len(b.Txs))
		for i, tx := range b.Txs {
			shared.intents[i] = tx.Intent
			if tx.Intent != nil {
				checked++
			}
		}
	})
	for i, intent := range shared.intents {
		b.Txs[i].Intent = intent
	}
	return checked
}

func (in *inspector) find(digest block.Digest) *inspection {
	in.mu.Lock()
	defer in.mu.Unlock()
	if i := slices.IndexFunc(in.recent, func(known *inspection) bool { return known.block == digest }); i >= 0 {
		return in.recent[i]
	}
	if len(in.recent) == rememberedBlocks {
		in.recent = slices.Delete(in.recent, 0, 1)
	}
	in.recent = append(in.recent, &inspection{block: digest})
	return in.recent[len(in.recent)-1]
}

package intake

import (
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// What a member is charged for a message of no use: about the processor time that it takes.
const (
	priceBlock     = 150 * time.Microsecond // its signature, and a step of the core
	priceByte      = 3 * time.Nanosecond    // read, and hashed
	priceSignature = 30 * time.Microsecond  // of a transaction, in a batch
	priceForgery   = 50 * time.Microsecond  // the same again, alone
	// priceInvalid is far above the cost, since no honest member ever pays it.
	priceInvalid = 20 * time.Millisecond
)

func priceOfBlock(raw []byte) time.Duration { return priceBlock + time.Duration(len(raw))*priceByte }

// rememberedRounds covers the rounds from the floor to the horizon, at the default depth.
const rememberedRounds = 512

// worth tells the unasked-for blocks that are news from those that only cost
// time. News is what an honest member sends: its own block, once for each round,
// near where the DAG stands. It is safe for concurrent use.
type worth struct {
	mu     sync.Mutex
	epoch  block.Epoch
	byPeer map[peer.ID]*sent
}

// sent is the news that a member has brought in this epoch.
type sent struct {
	rounds [rememberedRounds]block.Round // the highest, for each remainder
	latest block.Digest
}

// price returns what the sender of a valid block owes for it, given how many of
// its transactions had to be checked.
func (w *worth) price(view *replica.View, from peer.ID, b *block.Block, checked int) time.Duration {
	news, latest := w.note(view, from, b)
	var price time.Duration
	if !news {
		price = priceOfBlock(b.Bytes())
	}
	// A stalled member pushes its latest block again. The inspector forgets that only
	// as other blocks arrive, so the sender cannot have it checked at will.
	if !news && !latest {
		price += time.Duration(checked) * priceSignature
	}
	for i := range b.Txs {
		if intent := b.Txs[i].Intent; checked > 0 && intent != nil && intent.Err != nil {
			price += priceForgery
		}
	}
	return price
}

// note reports whether a block is news, and whether it is the latest that was.
func (w *worth) note(view *replica.View, from peer.ID, b *block.Block) (news, latest bool) {
	if from != view.Committee.ID(b.Author) || b.Round <= view.Floor || b.Round > view.Round+consensus.Horizon {
		return false, false
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.byPeer == nil || b.Epoch > w.epoch {
		w.epoch, w.byPeer = b.Epoch, map[peer.ID]*sent{}
	}
	if b.Epoch < w.epoch {
		return false, false
	}
	s := w.byPeer[from]
	if s == nil {
		s = new(sent)
		w.byPeer[from] = s
	}
	highest := &s.rounds[b.Round%rememberedRounds]
	news = b.Round > *highest
	if news {
		*highest, s.latest = b.Round, b.Digest
	}
	return news, b.Digest == s.latest
}

// outOfReach reports whether the core will drop an unasked-for block, even if it has
// moved on since the view. If it does take one after all, it checks the transactions itself.
func outOfReach(view *replica.View, b *block.Block) bool {
	return b.Round <= view.Floor || b.Round > view.Round+2*consensus.Horizon
}

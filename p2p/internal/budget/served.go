package budget

import (
	"hash/maphash"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

const (
	// servedSlots takes 2 MiB, for all members together.
	servedSlots = 1 << 19
	// servedFor is how often all is forgotten: a member may have lost its disk.
	servedFor = 10 * time.Minute
)

// served remembers what we have sent to members that asked for it. An entry may
// push another out, which errs in the member's favour. The seed is secret, so no
// member can aim at that. It is safe for concurrent use.
type served struct {
	seed  maphash.Seed
	since time.Time
	slots []atomic.Uint32
}

func newServed() *served {
	return &served{seed: maphash.MakeSeed(), since: time.Now(), slots: make([]atomic.Uint32, servedSlots)}
}

// first notes an item, and reports whether it is new to the member.
func (s *served) first(to peer.ID, kind wire.Kind, item uint64) bool {
	type entry struct {
		to     peer.ID
		kind   wire.Kind
		item   uint64
		period time.Duration
	}
	hash := maphash.Comparable(s.seed, entry{to, kind, item, time.Since(s.since) / servedFor})
	mark := uint32(hash>>32) | 1
	return s.slots[hash%servedSlots].Swap(mark) != mark
}

// Bill adds up what one request of a member costs. Its stream has been charged
// for already, and that is given back if the answer holds anything new.
// A stranger's bill costs nothing.
type Bill struct {
	served *served
	to     peer.ID
	payer  *Budget
	useful bool
	due    time.Duration
}

// NewBill opens the bill for one request.
func (m *Members) NewBill(to peer.ID) *Bill {
	return &Bill{served: m.served, to: to, payer: m.Requests(to)}
}

// Add takes an item of the answer, and its price if the member has had it before.
func (b *Bill) Add(kind wire.Kind, item uint64, price time.Duration) {
	switch {
	case b.payer == nil:
	case !b.served.first(b.to, kind, item):
		b.due += price
	case !b.useful:
		b.useful = true
		b.payer.Charge(-PriceRequest)
	}
}

// AddNamed is Add for an item that some bytes identify.
func (b *Bill) AddNamed(kind wire.Kind, name []byte, price time.Duration) {
	b.Add(kind, maphash.Bytes(b.served.seed, name), price)
}

// AddBlock is Add for an encoded block.
func (b *Bill) AddBlock(raw []byte) {
	b.AddNamed(wire.KindBlock, nameOf(raw), PriceMessage+PriceOfBytes(len(raw)))
}

func nameOf(encodedBlock []byte) []byte {
	return encodedBlock[:min(len(encodedBlock), wire.BlockNameBytes)]
}

// AddWork takes a price that is due whatever the member has had before.
func (b *Bill) AddWork(price time.Duration) { b.due += price }

// Settle pays what is due so far. An answer that is all new never waits.
func (b *Bill) Settle() {
	if b.due > 0 || !b.useful {
		b.payer.Pay(b.due)
		b.due = 0
	}
}

package replica

import (
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

// The most that may be out on loan. Beyond it the pool fills, and clients are refused.
const (
	maxLoans     = 256
	maxLentBytes = 32 << 20
)

// loan is an entry of the carry that a peer may have taken. It stays on disk
// under the carry's key, less what has been committed, with the terms beside it.
type loan struct {
	carried
	to peer.ID
	// terms is zero for a peer of the first release, which accepts none.
	terms Terms
	// from is the round of the latest leader when the loan was made.
	from block.Round
	// lentAt and busyAt are on the clock of [hearing]. The second is when the
	// holder last seemed to be working through a backlog.
	lentAt, busyAt time.Duration
	data           int // how many of the transactions are data
}

func (l *loan) bound() bool { return l.terms != Terms{} }

// claim is how many copies of one transaction a loan waits for. Equal data may
// be submitted many times, and each commit of it settles only one copy.
type claim struct {
	loan   *loan
	copies int
}

// loans is all that is out on loan.
type loans struct {
	state  *fpc.State
	open   []*loan // oldest first
	claims map[block.Digest][]claim
	bytes  int
}

func loanKey(number uint64) string { return fmt.Sprintf("%s%016x", prefixLoan, number) }

func (s *loans) full() bool { return len(s.open) >= maxLoans || s.bytes >= maxLentBytes }

// add opens a loan, and stores its terms.
func (s *loans) add(l *loan) {
	value := binary.BigEndian.AppendUint64(nil, uint64(l.terms.Epoch))
	value = binary.BigEndian.AppendUint64(value, uint64(l.terms.Until))
	value = binary.BigEndian.AppendUint64(value, uint64(l.from))
	s.state.Put(loanKey(l.number), append(value, l.to...))
	s.track(l)
}

func (s *loans) track(l *loan) {
	s.open, s.bytes = append(s.open, l), s.bytes+weigh(l.txs)
	for _, tx := range l.txs {
		claims := s.claims[tx.Digest]
		if len(claims) == 0 || claims[len(claims)-1].loan != l {
			claims = append(claims, claim{loan: l})
			s.claims[tx.Digest] = claims
		}
		claims[len(claims)-1].copies++
		if tx.Kind() == block.KindData {
			l.data++
		}
	}
}

// load moves the entry that a key names from the carry to the loans.
func (s *loans) load(c *carry, key string, value []byte) error {
	if len(value) < 24 {
		return fmt.Errorf("key %q: the terms are cut short", key)
	}
	i := slices.IndexFunc(c.entries, func(entry carried) bool { return loanKey(entry.number) == key })
	if i < 0 { // the first release has run in this home, and knows only the carry
		s.state.Put(key, nil)
		return nil
	}
	word := func(at int) uint64 { return binary.BigEndian.Uint64(value[8*at:]) }
	s.track(&loan{carried: c.entries[i], to: peer.ID(value[24:]), terms: Terms{block.Epoch(word(0)), block.Round(word(1))}, from: block.Round(word(2))})
	c.entries = slices.Delete(c.entries, i, i+1)
	return nil
}

// end closes a loan. What is left of its entry stays on disk.
func (s *loans) end(l *loan) {
	for _, tx := range l.txs {
		s.setClaims(tx.Digest, slices.DeleteFunc(s.claims[tx.Digest], func(c claim) bool { return c.loan == l }))
	}
	s.open = slices.DeleteFunc(s.open, func(other *loan) bool { return other == l })
	s.bytes -= weigh(l.txs)
	s.state.Put(loanKey(l.number), nil)
}

// discard closes a loan, and forgets its transactions.
func (s *loans) discard(l *loan) {
	s.end(l)
	s.state.Put(carryKey(l.number), nil)
}

func (s *loans) setClaims(tx block.Digest, claims []claim) {
	if len(claims) == 0 {
		delete(s.claims, tx)
	} else {
		s.claims[tx] = claims
	}
}

// settle strikes off what a commit delivers, and returns the loans that it touched.
func (s *loans) settle(c *block.Committee, d *block.Delivery) (touched []*loan) {
	struck := map[*loan]map[block.Digest]int{}
	for _, b := range d.Blocks {
		for k := range b.Txs {
			tx := &b.Txs[k]
			claims := s.claims[tx.Digest]
			i := slices.IndexFunc(claims, func(cl claim) bool { return tx.Kind() != block.KindData || cl.loan.mayBeIn(c, b) })
			if i < 0 {
				continue
			}
			l := claims[i].loan
			if struck[l] == nil {
				struck[l], touched = make(map[block.Digest]int, len(l.txs)), append(touched, l)
			}
			struck[l][tx.Digest]++
			claims[i].copies--
			if claims[i].copies == 0 {
				s.setClaims(tx.Digest, slices.Delete(claims, i, i+1))
			}
		}
	}
	for _, l := range touched {
		s.shrink(l, struck[l])
	}
	return touched
}

// mayBeIn reports whether data in a block can be this loan's, and not somebody
// else's submission of the same bytes.
func (l *loan) mayBeIn(c *block.Committee, b *block.Block) bool {
	if !l.bound() {
		return true
	}
	holder, member := c.Author(l.to)
	return b.Epoch == l.terms.Epoch && b.Round <= l.terms.Until && (!member || b.Author == holder)
}

// shrink takes copies out of a loan. Others may be reading its slice, so it gets a new one.
func (s *loans) shrink(l *loan, struck map[block.Digest]int) {
	var left []block.Tx
	for _, tx := range l.txs {
		if struck[tx.Digest] == 0 {
			left = append(left, tx)
			continue
		}
		struck[tx.Digest]--
		if tx.Kind() == block.KindData {
			l.data--
		}
	}
	s.bytes -= weigh(l.txs) - weigh(left)
	l.txs, l.bytes = left, sizeOf(left)
	if len(left) == 0 {
		s.discard(l)
	} else {
		s.state.Put(carryKey(l.number), encodeCarried(left))
	}
}

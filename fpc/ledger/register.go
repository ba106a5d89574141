package ledger

import (
	"errors"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Register is the committee of the next epoch, and the changes proposed to it.
type Register struct {
	Next      []Seat
	Proposals []Proposal // oldest first

	quota quota
}

// Seat is a validator's key and stake.
type Seat struct {
	Validator block.Address
	Stake     block.Stake
}

// Proposal is a change that lacks a quorum of approvals so far.
type Proposal struct {
	Seat
	// Approvals lists the members that voted for it.
	Approvals []block.Address
}

// Member returns the seat as a member of a committee.
func (s Seat) Member() block.Member {
	id, err := block.PeerID(s.Validator[:])
	if err != nil {
		panic(err) // only the length is checked
	}
	return block.Member{ID: id, Stake: s.Stake}
}

// Members returns the next committee.
func (g Register) Members() []block.Member {
	members := make([]block.Member, len(g.Next))
	for i, s := range g.Next {
		members[i] = s.Member()
	}
	return members
}

// encode writes each approver's key once, and approvals as positions in that
// list. All approvers are members of one committee, so a position is a byte.
func (g Register) encode() []byte {
	var roll, proposals []byte
	positions := map[block.Address]byte{}
	for _, p := range g.Proposals {
		proposals = appendCount(p.appendTo(proposals), len(p.Approvals))
		for _, a := range p.Approvals {
			if _, ok := positions[a]; !ok {
				positions[a], roll = byte(len(positions)), append(roll, a[:]...)
			}
			proposals = append(proposals, positions[a])
		}
	}
	raw := appendCount(data(KindRegister), len(g.Next))
	for _, s := range g.Next {
		raw = s.appendTo(raw)
	}
	raw = append(appendCount(raw, len(positions)), roll...)
	return g.quota.appendTo(append(appendCount(raw, len(g.Proposals)), proposals...))
}

func (s Seat) appendTo(buf []byte) []byte {
	return appendNumber(append(buf, s.Validator[:]...), s.Stake)
}

// DecodeRegister reads the object whose ID is [RegisterID].
func DecodeRegister(o block.Object) (Register, error) {
	r := reader{rest: o.Data}
	kind := Kind(r.byte())
	seat := func() Seat { return Seat{r.address(), block.Stake(r.number())} }
	var g Register
	for range r.count(32 + 8) {
		g.Next = append(g.Next, seat())
	}
	roll := make([]block.Address, r.count(32))
	for i := range roll {
		roll[i] = r.address()
	}
	for range r.count(32 + 8 + 2) {
		p := Proposal{Seat: seat()}
		for _, at := range r.take(r.count(1)) {
			r.bad = r.bad || int(at) >= len(roll)
			if !r.bad {
				p.Approvals = append(p.Approvals, roll[at])
			}
		}
		g.Proposals = append(g.Proposals, p)
	}
	g.quota = decodeQuota(&r)
	if kind != KindRegister || !r.done() {
		return Register{}, errors.New("the object is not a register of validators")
	}
	return g, nil
}

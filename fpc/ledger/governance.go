package ledger

import (
	"errors"
	"fmt"
	"slices"

	"github.com/oasisprotocol/curve25519-voi/curve"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

// Limits that keep the register within one object. Past them the oldest
// application without an approval goes, or the member's own oldest approval, so
// nobody can push out what another member supports.
const (
	maxApplications = 64
	maxApprovals    = 512 // shared out between the members
)

func (o Apply) execute(_ *Machine, call fpc.Call) ([]block.Object, error) {
	g, err := openRegister(call)
	if err != nil {
		return nil, err
	}
	seat := Seat{call.Sender, o.Stake}
	if _, err := g.after(seat); err != nil {
		return nil, err
	}
	// A new application replaces one earlier one that nobody has approved. The
	// list never gets shorter by it, which [Register.crowded] relies on.
	i := g.find(seat)
	if i < 0 {
		i = slices.IndexFunc(g.Proposals, func(p Proposal) bool { return p.Validator == call.Sender && p.unapproved() })
	} else if !g.Proposals[i].unapproved() {
		return g.close(call)
	}
	if i >= 0 {
		g.Proposals = slices.Delete(g.Proposals, i, i+1)
	}
	g.Proposals = append(g.Proposals, Proposal{Seat: seat})
	return g.close(call)
}

func (o Approve) execute(_ *Machine, call fpc.Call) ([]block.Object, error) {
	g, err := openRegister(call)
	if err != nil {
		return nil, err
	}
	if stakeOf(call.Committee, call.Sender) == 0 {
		return nil, errors.New("only a member of the current committee can approve")
	}
	seat := Seat(o)
	next, err := g.after(seat)
	if err != nil {
		return nil, err
	}
	i := g.find(seat)
	if i < 0 && len(next) > len(g.Next) && !g.crowded() {
		// Applying proves that somebody holds the key, and wants the seat.
		return nil, fmt.Errorf("%s has not applied for stake %d", seat.Member().ID, seat.Stake)
	} else if i < 0 {
		i, g.Proposals = len(g.Proposals), append(g.Proposals, Proposal{Seat: seat})
	}
	p := &g.Proposals[i]
	if !slices.Contains(p.Approvals, call.Sender) {
		p.Approvals = append(p.Approvals, call.Sender)
	}
	var stake block.Stake
	for _, a := range p.Approvals {
		stake += stakeOf(call.Committee, a)
	}
	if stake >= call.Committee.Quorum() {
		g.Next = next
		g.Proposals = slices.DeleteFunc(g.Proposals, func(p Proposal) bool { return p.Validator == seat.Validator })
	} else {
		g.limitApprovals(call.Sender, i, maxApprovals/call.Committee.Size())
	}
	return g.close(call)
}

// crowded reports whether an application may have been pushed out or refused.
// Members can then approve a newcomer without one, or anybody could keep it out
// by applying often. Only a quorum can make the list short again.
func (g *Register) crowded() bool {
	return len(g.Proposals) >= maxApplications || g.quota.spent(block.Address{})
}

// openRegister reads the register, less the approvals of former members, and
// those beyond a member's share, which shrinks as the committee grows.
func openRegister(call fpc.Call) (Register, error) {
	g, err := DecodeRegister(call.SharedObjects[0])
	room := map[block.Address]int{}
	for i := len(g.Proposals) - 1; i >= 0; i-- {
		p := &g.Proposals[i]
		p.Approvals = slices.DeleteFunc(p.Approvals, func(a block.Address) bool {
			if _, seen := room[a]; !seen && stakeOf(call.Committee, a) > 0 {
				room[a] = maxApprovals / call.Committee.Size()
			}
			room[a]--
			return room[a] < 0
		})
	}
	return g, err
}

// after returns the next committee with a change made, unless that could not work.
func (g *Register) after(change Seat) ([]Seat, error) {
	next := slices.Clone(g.Next)
	i := slices.IndexFunc(next, func(s Seat) bool { return s.Validator == change.Validator })
	switch {
	case i < 0 && change.Stake == 0:
		return nil, fmt.Errorf("%s is not in the next committee", change.Member().ID)
	case i < 0 && !canSign(change.Validator):
		return nil, fmt.Errorf("%s is not a key that only its holder can sign for", change.Validator)
	case i < 0:
		next = append(next, change)
	case next[i] == change:
		return nil, fmt.Errorf("%s has stake %d in the next committee already", change.Member().ID, change.Stake)
	case change.Stake == 0:
		next = slices.Delete(next, i, i+1)
	default:
		next[i] = change
	}
	var total block.Stake
	for _, s := range next {
		total += min(s.Stake, block.MaxTotalStake+1)
	}
	if len(next) == 0 || len(next) > block.MaxValidators || total > block.MaxTotalStake {
		return nil, fmt.Errorf("the committee could not work: it needs 1 to %d validators, with stake of at most %d in all", block.MaxValidators, block.MaxTotalStake)
	}
	return next, nil
}

// canSign reports whether a key is a point of the curve, and not one of the few
// for which anybody can make a signature.
func canSign(key block.Address) bool {
	compressed := curve.CompressedEdwardsY(key)
	point, err := curve.NewEdwardsPoint().SetCompressedY(&compressed)
	return err == nil && !point.IsSmallOrder()
}

func (g *Register) find(s Seat) int {
	return slices.IndexFunc(g.Proposals, func(p Proposal) bool { return p.Seat == s })
}

func (p Proposal) unapproved() bool { return len(p.Approvals) == 0 }

// limitApprovals withdraws a member's oldest approvals beyond limit, but not
// that of proposal keep.
func (g *Register) limitApprovals(member block.Address, keep, limit int) {
	for i := len(g.Proposals) - 1; i >= 0; i-- {
		p := &g.Proposals[i]
		if at := slices.Index(p.Approvals, member); at >= 0 && i != keep {
			limit--
			if limit < 1 {
				p.Approvals = slices.Delete(p.Approvals, at, at+1)
			}
		}
	}
}

// close drops the oldest applications beyond the limit, and returns the output.
func (g *Register) close(call fpc.Call) ([]block.Object, error) {
	if err := g.quota.charge(call); err != nil {
		return nil, err
	}
	room := maxApplications
	for i := len(g.Proposals) - 1; i >= 0; i-- {
		if !g.Proposals[i].unapproved() {
			continue
		}
		room--
		if room < 0 {
			g.Proposals = slices.Delete(g.Proposals, i, i+1)
		}
	}
	return []block.Object{shared(g.encode())}, nil
}

func stakeOf(c *block.Committee, key block.Address) block.Stake {
	if a, ok := c.Author(Seat{Validator: key}.Member().ID); ok {
		return c.Stake(a)
	}
	return 0
}

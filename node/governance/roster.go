package governance

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/failover"
	"github.com/mysticeti-go/mysticeti/node/wallet"
)

// defaultPatience is how long a node has to answer if the context has no deadline.
const defaultPatience = 15 * time.Second

// Roster is the committee of the current epoch, and what is to become of it.
type Roster struct {
	client.Committee
	// Next is the committee of the next epoch, as decided so far.
	Next []block.Member `json:"next"`
	// Proposals are the changes that still lack votes, oldest first.
	Proposals []Change `json:"proposals"`
}

// Change is how far a proposal has come. A stake of 0 is a removal.
type Change struct {
	ID      peer.ID     `json:"peer_id"`
	Stake   block.Stake `json:"stake"`
	Decided bool        `json:"decided"`
	// Approvals are the members that have voted for it, while it is open.
	Approvals []peer.ID `json:"approvals"`
	// Missing is the stake that has yet to approve.
	Missing block.Stake `json:"missing_stake"`
	// FromEpoch is set once it is decided: it holds in that epoch, at the latest.
	FromEpoch block.Epoch `json:"from_epoch,omitzero"`
	// InForce is set if the committee was already as asked, and nothing was sent.
	InForce bool `json:"-"`
}

// Read returns the roster as the first node that answers has it.
func Read(ctx context.Context, nodes []*client.Client) (Roster, error) {
	var v view
	if err := ask(ctx, nodes, v.read); err != nil {
		return Roster{}, err
	}
	r := Roster{Committee: v.committee, Next: v.register.Members(), Proposals: []Change{}}
	for _, p := range v.register.Proposals {
		r.Proposals = append(r.Proposals, v.describe(p.Seat))
	}
	return r, nil
}

// ask gives each node an equal share of the time that is left.
func ask(ctx context.Context, nodes []*client.Client, read func(context.Context, *client.Client) error) error {
	patience := defaultPatience
	if deadline, ok := ctx.Deadline(); ok && len(nodes) > 0 {
		patience = time.Until(deadline) / time.Duration(len(nodes))
	}
	ring := failover.Ring[*client.Client]{Nodes: nodes}
	return ring.Once(ctx, patience, read)
}

// view is the committee of an epoch, and the register at a moment in it.
type view struct {
	network   block.Digest
	committee client.Committee
	register  ledger.Register
}

// read starts again if the epoch ends between its requests. The register would
// otherwise be shown beside the committee of an earlier epoch.
func (v *view) read(ctx context.Context, c *client.Client) error {
	for {
		committee, err := c.Committee(ctx)
		if err != nil {
			return err
		}
		object, err := c.Object(ctx, ledger.RegisterID())
		if err != nil {
			return err
		}
		status, err := c.Status(ctx)
		if err != nil {
			return err
		}
		if status.Epoch <= committee.Epoch {
			v.network, v.committee = status.Network, committee
			v.register, err = ledger.DecodeRegister(object)
			return err
		}
	}
}

// readAfter takes the register as a transaction left it, in the epoch of its commit.
func (v *view) readAfter(ctx context.Context, c *client.Client, r wallet.Receipt) error {
	commits, err := c.Commits(ctx, r.CommitIndex, 1)
	if err != nil {
		return err
	}
	if len(commits) == 0 || len(r.Outputs) == 0 {
		return errors.New("the node does not have its commit")
	}
	if v.committee, err = c.Committee(ctx); err != nil {
		return err
	}
	v.committee.Epoch = commits[0].Epoch
	v.register, err = ledger.DecodeRegister(r.Outputs[0])
	return err
}

func stakeIn(members []block.Member, id peer.ID) block.Stake {
	if i := slices.IndexFunc(members, func(m block.Member) bool { return m.ID == id }); i >= 0 {
		return members[i].Stake
	}
	return 0
}

func (v *view) stake(id peer.ID) block.Stake { return stakeIn(v.committee.Members, id) }

func (v *view) nextStake(id peer.ID) block.Stake { return stakeIn(v.register.Members(), id) }

func (v *view) describe(s ledger.Seat) Change {
	c := Change{ID: s.Member().ID, Stake: s.Stake, Approvals: []peer.ID{}}
	if v.nextStake(c.ID) == c.Stake {
		c.Decided, c.FromEpoch = true, v.committee.Epoch+1
		return c
	}
	var approved block.Stake
	if i := slices.IndexFunc(v.register.Proposals, func(p ledger.Proposal) bool { return p.Seat == s }); i >= 0 {
		for _, key := range v.register.Proposals[i].Approvals {
			if id := (ledger.Seat{Validator: key}).Member().ID; v.stake(id) > 0 {
				c.Approvals, approved = append(c.Approvals, id), approved+v.stake(id)
			}
		}
	}
	// Stakes can shift under a proposal until its approvals are a quorum. Only a
	// vote decides it, though, so some stake is missing even then.
	c.Missing = v.committee.Quorum - min(approved, v.committee.Quorum-1)
	return c
}

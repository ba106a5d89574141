package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/wallet"
)

// governance is the committee of an epoch, and the register at a moment in it.
type governance struct {
	network   block.Digest
	committee client.Committee
	register  ledger.Register
}

func readGovernance(ctx context.Context, c *client.Client) (g governance, err error) {
	for {
		if g.committee, err = c.Committee(ctx); err != nil {
			return g, err
		}
		object, err := c.Object(ctx, ledger.RegisterID())
		if err != nil {
			return g, err
		}
		status, err := c.Status(ctx)
		if err != nil {
			return g, err
		}
		if g.network = status.Network; status.Epoch <= g.committee.Epoch {
			g.register, err = ledger.DecodeRegister(object)
			return g, err
		}
	}
}

// governanceAfter reads the register as a transaction left it, in the epoch of its commit.
func governanceAfter(r wallet.Receipt) func(context.Context, *client.Client) (governance, error) {
	return func(ctx context.Context, c *client.Client) (g governance, err error) {
		commits, err := c.Commits(ctx, r.CommitIndex, 1)
		if err != nil {
			return g, err
		}
		if len(commits) == 0 || len(r.Outputs) == 0 {
			return g, errors.New("the node does not have its commit")
		}
		if g.committee, err = c.Committee(ctx); err != nil {
			return g, err
		}
		if g.register, err = ledger.DecodeRegister(r.Outputs[0]); err != nil {
			return g, err
		}
		g.committee.Epoch = commits[0].Epoch
		return g, nil
	}
}

func stakeIn(members []block.Member, id peer.ID) block.Stake {
	if i := slices.IndexFunc(members, func(m block.Member) bool { return m.ID == id }); i >= 0 {
		return members[i].Stake
	}
	return 0
}

func (g governance) stake(id peer.ID) block.Stake { return stakeIn(g.committee.Members, id) }

// decided reports whether the next committee is as a change would have it.
func (g governance) decided(s ledger.Seat) bool {
	return stakeIn(g.register.Members(), s.Member().ID) == s.Stake
}

// change is how far a proposal has come. A stake of 0 is a removal.
type change struct {
	ID        peer.ID     `json:"peer_id"`
	Stake     block.Stake `json:"stake"`
	Decided   bool        `json:"decided"`
	Approvals []peer.ID   `json:"approvals"`
	// Missing is the stake that has yet to approve.
	Missing block.Stake `json:"missing_stake"`
	// FromEpoch is set once it is decided: it holds in that epoch, at the latest.
	FromEpoch block.Epoch `json:"from_epoch,omitzero"`

	inForce bool
}

func (g governance) describe(s ledger.Seat) change {
	c := change{ID: s.Member().ID, Stake: s.Stake, Decided: g.decided(s), Approvals: []peer.ID{}}
	if c.Decided {
		c.FromEpoch = g.committee.Epoch + 1
		return c
	}
	var approved block.Stake
	if i := slices.IndexFunc(g.register.Proposals, func(p ledger.Proposal) bool { return p.Seat == s }); i >= 0 {
		for _, key := range g.register.Proposals[i].Approvals {
			if id := (ledger.Seat{Validator: key}).Member().ID; g.stake(id) > 0 {
				c.Approvals, approved = append(c.Approvals, id), approved+g.stake(id)
			}
		}
	}
	// Stakes can shift under a proposal, but only a vote decides it.
	c.Missing = g.committee.Quorum - min(approved, g.committee.Quorum-1)
	return c
}

func (c change) rows() []row {
	effect := fmt.Sprintf("%s has stake %d", c.ID, c.Stake)
	if c.Stake == 0 {
		effect = fmt.Sprintf("%s is out of the committee", c.ID)
	}
	if c.inForce {
		return []row{{fmt.Sprintf("Nothing to do: %s already.", effect)}}
	}
	if c.Decided {
		return []row{{fmt.Sprintf("Decided: %s from epoch %d.", effect, c.FromEpoch)}}
	}
	return []row{
		{fmt.Sprintf("Proposed: %s from the epoch after the deciding vote.", effect)},
		{fmt.Sprintf("Validators with %d more stake must run: mysticeti validator approve %s --stake %d --home H", c.Missing, c.ID, c.Stake)},
	}
}

// roster is the result of "validator list".
type roster struct {
	client.Committee
	Next      []block.Member `json:"next"`
	Proposals []change       `json:"proposals"`
}

func newValidatorList() *cobra.Command {
	var flags nodeFlags
	var out output
	cmd := &cobra.Command{
		Use: "list", Short: "Show the committee, the next one, and open proposals", Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return flags.call(cmd.Context(), func(ctx context.Context, n nodes) error {
				g, err := first(ctx, n, readGovernance)
				if err != nil {
					return err
				}
				r := roster{g.committee, g.register.Members(), []change{}}
				for _, p := range g.register.Proposals {
					r.Proposals = append(r.Proposals, g.describe(p.Seat))
				}
				return out.print(cmd, r, r.rows()...)
			})
		},
	}
	flags.register(cmd)
	out.register(cmd)
	return cmd
}

func (r roster) rows() []row {
	rows := []row{{"validator", fmt.Sprintf("stake in epoch %d", r.Epoch), fmt.Sprintf("in epoch %d", r.Epoch+1)}}
	for _, m := range r.Members {
		rows = append(rows, row{m.ID, m.Stake, stakeIn(r.Next, m.ID)})
	}
	for _, m := range r.Next {
		if stakeIn(r.Members, m.ID) == 0 {
			rows = append(rows, row{m.ID, 0, m.Stake})
		}
	}
	rows = append(rows, row{}, row{fmt.Sprintf("A quorum is stake %d. Open proposals: %d.", r.Quorum, len(r.Proposals))})
	for _, c := range r.Proposals {
		rows = append(rows, c.rows()...)
	}
	return rows
}

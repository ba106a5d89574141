package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/wallet"
)

func newValidator() *cobra.Command {
	cmd := group("validator", "Show and change the committee", newValidatorList(),
		motion{use: "apply", summary: "Ask for a seat for a home's node", apply: true, stakeHelp: "the stake to ask for", stake: 1}.command(),
		motion{use: "approve PEER_ID", summary: "Vote for an open proposal", stakeHelp: "which proposal, if there are several for the validator", open: true}.command(),
		motion{use: "leave", summary: "Propose that a home's own node leave the committee"}.command(),
		motion{use: "remove PEER_ID", summary: "Propose, or vote, that a validator be removed"}.command(),
		motion{use: "stake PEER_ID --stake N", summary: "Propose, or vote, that a validator have another stake", stakeHelp: "the new stake"}.command())
	cmd.Long = "A change needs the votes of validators with more than two thirds of the stake, and holds from the next epoch."
	return cmd
}

// motion is a command that signs with a node's key. Its subject is the peer ID
// that it is given, or else that node.
type motion struct {
	use, summary string
	// apply makes it an application, and not a vote.
	apply bool
	// stakeHelp is empty if the stake is 0, with no flag.
	stakeHelp string
	stake     amountFlag
	// open takes the stake from the open proposal, unless the flag is given.
	open bool
}

func (m motion) command() *cobra.Command {
	var flags nodeFlags
	var out output
	cmd := &cobra.Command{Use: m.use, Short: m.summary, Args: noArgs}
	if strings.Contains(m.use, "PEER_ID") {
		cmd.Args = onePeerID
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		h, err := flags.home.open(home.Load)
		if err != nil {
			return err
		}
		key := ledger.NewKey(h.Seed)
		seat := ledger.Seat{Validator: key.Address(), Stake: block.Stake(m.stake)}
		if len(args) > 0 {
			if seat.Validator, err = parseValidator(args[0]); err != nil {
				return err
			}
		}
		if m.stakeHelp != "" && !m.open && seat.Stake == 0 || seat.Stake > block.MaxTotalStake {
			return fmt.Errorf("give a --stake of 1 to %d; \"leave\" and \"remove\" give up a seat", block.MaxTotalStake)
		}
		return flags.call(cmd.Context(), func(ctx context.Context, n nodes) error {
			result, err := m.submit(ctx, cmd, n, h, seat)
			if err != nil {
				return err
			}
			return out.print(cmd, result, result.rows()...)
		})
	}
	if m.stakeHelp != "" {
		cmd.Flags().Var(&m.stake, "stake", m.stakeHelp)
	}
	flags.registerSigner(cmd)
	out.register(cmd)
	return cmd
}

func (m motion) submit(ctx context.Context, cmd *cobra.Command, n nodes, h *home.Home, seat ledger.Seat) (change, error) {
	g, err := first(ctx, n, readGovernance)
	if err != nil {
		return change{}, err
	}
	if g.network != h.Genesis.ID() {
		return change{}, fmt.Errorf("%s is of network %s, and the node of network %s: give --api of a node of the same network", h.Dir, h.Genesis.ID(), g.network)
	}
	if m.open && !cmd.Flags().Changed("stake") {
		if seat, err = g.soleProposal(seat); err != nil {
			return change{}, err
		}
	}
	// A vote that comes after the quorum has what it wanted.
	if g.decided(seat) && (seat.Stake > 0 || g.stake(seat.Member().ID) > 0) {
		c := g.describe(seat)
		if g.stake(c.ID) == c.Stake {
			c.FromEpoch, c.inForce = g.committee.Epoch, true
		}
		return c, nil
	}
	var op ledger.Op = ledger.Approve(seat)
	if m.apply {
		op = ledger.Apply{Stake: seat.Stake}
	}
	receipt, err := wallet.Submit(ctx, ledger.NewKey(h.Seed), op, n.config(cmd))
	if err != nil {
		return change{}, err
	}
	if g, err = first(ctx, n, governanceAfter(receipt)); err != nil {
		return change{}, fmt.Errorf("the request is final, but its effect is unknown (%w): see \"mysticeti validator list\"", err)
	}
	return g.describe(seat), nil
}

// soleProposal returns the one change that is open, or else decided, for a validator.
func (g governance) soleProposal(subject ledger.Seat) (ledger.Seat, error) {
	id := subject.Member().ID
	open := slices.DeleteFunc(slices.Clone(g.register.Proposals), func(p ledger.Proposal) bool { return p.Validator != subject.Validator })
	switch next := stakeIn(g.register.Members(), id); {
	case len(open) == 1:
		return open[0].Seat, nil
	case len(open) > 1:
		return subject, fmt.Errorf("there are %d proposals for %s: see \"mysticeti validator list\", and choose one with --stake", len(open), id)
	case next != g.stake(id):
		return ledger.Seat{Validator: subject.Validator, Stake: next}, nil
	}
	return subject, fmt.Errorf("there is no open proposal for %s: a newcomer must first run \"mysticeti validator apply\"", id)
}

func onePeerID(cmd *cobra.Command, args []string) error {
	if len(args) != 1 {
		return fmt.Errorf("give one peer ID, as \"mysticeti validator list\" prints them: see \"%s --help\"", cmd.CommandPath())
	}
	return nil
}

func parseValidator(text string) (block.Address, error) {
	if node, err := readIdentity(text); err == nil {
		if key, err := block.PublicKey(node.ID); err == nil {
			return key, nil
		}
	}
	return block.Address{}, fmt.Errorf("%.80q is not a node's peer ID, which starts with 12D3KooW and must keep its case: see \"mysticeti validator list\"", text)
}

package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/governance"
	"github.com/mysticeti-go/mysticeti/node/home"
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
		subject, stake := h.ID(), block.Stake(m.stake)
		if len(args) > 0 {
			if subject, err = parseValidator(args[0]); err != nil {
				return coded(codeUsage, err)
			}
		}
		if m.stakeHelp != "" && !m.open && stake == 0 || stake > block.MaxTotalStake {
			return misuse("give a --stake of 1 to %d; \"leave\" and \"remove\" give up a seat", block.MaxTotalStake)
		}
		return flags.call(cmd.Context(), func(ctx context.Context, n nodes) (err error) {
			var change governance.Change
			operator := governance.Operator{Home: h, Nodes: n}
			switch {
			case m.apply:
				change, err = operator.Apply(ctx, stake)
			case m.open && !cmd.Flags().Changed("stake"):
				change, err = operator.Approve(ctx, subject)
			default:
				change, err = operator.Vote(ctx, subject, stake)
			}
			if err != nil {
				return err
			}
			return out.print(cmd, change, changeRows(change)...)
		})
	}
	if m.stakeHelp != "" {
		cmd.Flags().Var(&m.stake, "stake", m.stakeHelp)
	}
	flags.registerSigner(cmd)
	out.register(cmd)
	return cmd
}

func onePeerID(cmd *cobra.Command, args []string) error {
	if len(args) != 1 {
		return misuse("give one peer ID, as \"mysticeti validator list\" prints them: see \"%s --help\"", cmd.CommandPath())
	}
	return nil
}

func parseValidator(text string) (peer.ID, error) {
	if node, err := readIdentity(text); err == nil {
		if _, err := block.PublicKey(node.ID); err == nil {
			return node.ID, nil
		}
	}
	return "", fmt.Errorf("%.80q is not a node's peer ID, which starts with 12D3KooW and must keep its case: see \"mysticeti validator list\"", text)
}

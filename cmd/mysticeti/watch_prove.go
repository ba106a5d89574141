package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/node/textfile"
	"github.com/mysticeti-go/mysticeti/p2p/light"
)

// watchClaim is the argument of --prove.
type watchClaim struct {
	tx    block.Digest
	index block.Index
}

func parseWatchClaim(text string) (watchClaim, error) {
	digest, number, hasIndex := strings.Cut(text, "@")
	tx, err := block.ParseDigest(textfile.Bare(digest))
	if err != nil {
		return watchClaim{}, misuse("--prove takes DIGEST or DIGEST@INDEX: %w", err)
	}
	index, err := strconv.ParseUint(textfile.Bare(number), 10, 64)
	if hasIndex && (err != nil || index == 0) {
		return watchClaim{}, misuse("--prove: %q is not a commit's index: write a number from 1 on after the @", number)
	}
	return watchClaim{tx, block.Index(index)}, nil
}

type watchedProof struct {
	Digest       block.Digest    `json:"digest"`
	CommitIndex  block.Index     `json:"commit_index"`
	CommitDigest block.Digest    `json:"commit_digest"`
	Epoch        block.Epoch     `json:"epoch"`
	Timestamp    block.Timestamp `json:"timestamp_ms"`
	Proof        message.Proof   `json:"proof"`
}

func (claim watchClaim) prove(cmd *cobra.Command, c *light.Client, out *output) error {
	found, err := c.Prove(cmd.Context(), claim.tx, claim.index)
	if errors.Is(err, light.ErrUnavailable) {
		return fmt.Errorf("%w: check the digest, give DIGEST@INDEX for data, and ask an archive node for an old commit", err)
	} else if err != nil {
		return err
	}
	r, outcome := found.Record, row{"data", fmt.Sprintf("%d bytes", len(found.Proof.Data))}
	if result := found.Proof.Result; result != nil {
		outcome = row{"result", "success"}
		if result.Failure != "" {
			outcome = row{"result", "failure: " + result.Failure}
		}
	}
	return out.print(cmd, watchedProof{claim.tx, r.Index, r.Digest, r.Epoch, r.Timestamp, found.Proof},
		row{"proved", claim.tx}, row{"commit", r.Index}, row{"epoch", r.Epoch}, outcome)
}

package main

import (
	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/textfile"
)

// pinFlag is the network ID that the user expects, or nil.
type pinFlag struct{ id *block.Digest }

func (p *pinFlag) Set(text string) error {
	id, err := block.ParseDigest(textfile.Bare(text))
	p.id = &id
	return err
}

func (p *pinFlag) String() string {
	if p.id == nil {
		return ""
	}
	return p.id.String()
}

func (*pinFlag) Type() string { return "ID" }

func (p *pinFlag) register(cmd *cobra.Command) {
	cmd.Flags().Var(p, "network", "refuse any network but the one with this ID")
}

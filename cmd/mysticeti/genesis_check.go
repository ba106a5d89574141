package main

import (
	"fmt"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/node/home"
)

func newGenesisCheck() *cobra.Command {
	var dir string
	var out output
	cmd := &cobra.Command{
		Use: "check FILE", Short: "Validate a genesis, and show its network ID, members and risks",
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 {
				return misuse("give one genesis file")
			}
			g, err := home.ReadGenesis(args[0])
			if err != nil {
				return err
			}
			var h *home.Home
			if dir != "" {
				if h, err = home.Read(dir); err != nil {
					return err
				}
			}
			r, err := review(g, h)
			if err != nil {
				return err
			}
			return out.print(cmd, r, r.rows()...)
		},
	}
	cmd.Flags().StringVar(&dir, "home", "", "also check the seat and the network of the node in this `directory`")
	out.register(cmd)
	return cmd
}

// charter is what a founder should know of a genesis before running it.
type charter struct {
	Network     block.Digest   `json:"network"`
	Name        string         `json:"name"`
	Members     []block.Member `json:"members"`
	Total       block.Stake    `json:"total_stake"`
	Quorum      block.Stake    `json:"quorum"`
	EpochMillis uint64         `json:"epoch_duration_ms"`
	Ledger      genesis.Ledger `json:"ledger"`
	Warnings    []string       `json:"warnings"`

	self peer.ID
}

// review describes a valid genesis. The home may be nil.
func review(g *genesis.Genesis, h *home.Home) (charter, error) {
	committee, err := g.Committee()
	if err != nil {
		return charter{}, err
	}
	c := charter{
		Network: g.ID(), Name: g.Name, Members: g.Validators, Total: committee.Total(), Quorum: committee.Quorum(),
		EpochMillis: g.Protocol.EpochMillis, Ledger: g.Ledger, Warnings: []string{},
	}
	warnIf := func(holds bool, text string) {
		if holds {
			c.Warnings = append(c.Warnings, text)
		}
	}
	few := len(c.Members) < 4
	warnIf(few, "with fewer than 4 validators, the failure of one can stop the network")
	for _, m := range c.Members {
		warnIf(!few && m.Stake > committee.Faulty(), fmt.Sprintf("%s has a third of the stake or more: the network stops whenever it does", m.ID))
	}
	warnIf(g.Time.After(time.Now().Add(time.Minute)), fmt.Sprintf("its time, %s, is in the future by this clock: commit time starts there, and epochs take twice as long until the clocks catch up", g.Time.Format(time.RFC3339)))
	warnIf(c.epoch() < 10*time.Second, "epochs under 10s suit only tests: each change holds transactions back")
	warnIf(c.epoch() > 24*time.Hour, "with epochs over a day, a new committee, a snapshot and a locked coin all wait that long")
	warnIf(g.Ledger.Faucet.Supply > 0, "the faucet is on: anyone can take coins")
	warnIf(g.Ledger.Faucet.Supply == 0 && len(g.Ledger.Accounts) == 0, "there is no faucet and no account, so no coin will ever exist")
	if h == nil {
		return c, nil
	}
	if h.Genesis != nil && h.Genesis.ID() != c.Network {
		return c, fmt.Errorf("%s is of network %s, and this genesis of network %s: use another home or, to leave the old network, move its data directory and its %s away",
			h.Dir, h.Genesis.ID(), c.Network, home.GenesisFile)
	}
	c.self = h.ID()
	warnIf(stakes(c.Members)[c.self] == 0, fmt.Sprintf("%s, the node of %s, has no seat: it would run as a follower", c.self, h.Dir))
	return c, nil
}

func (c charter) epoch() time.Duration { return time.Duration(c.EpochMillis) * time.Millisecond }

func (c charter) rows() []row {
	rows := []row{{"network", c.Network}, {"name", c.Name}, {"epoch", c.epoch()}}
	for _, m := range c.Members {
		seat := fmt.Sprintf("%s with stake %d", m.ID, m.Stake)
		if m.ID == c.self {
			seat += " (this node)"
		}
		rows = append(rows, row{"validator", seat})
	}
	rows = append(rows, row{"quorum", fmt.Sprintf("stake %d of %d", c.Quorum, c.Total)}, row{"faucet", fmt.Sprint(c.Ledger.Faucet.Supply, " coins")})
	for _, a := range c.Ledger.Accounts {
		rows = append(rows, row{"account", fmt.Sprintf("%s with %d coins", a.Address, a.Amount)})
	}
	for _, w := range c.Warnings {
		rows = append(rows, row{"warning", w})
	}
	return rows
}

package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/textfile"
	"github.com/mysticeti-go/mysticeti/p2p/light"
)

type watchFlags struct {
	network, prove string
	from, count    uint64
	timeout        time.Duration
	state          watchState
	out            output
}

func newWatch() *cobra.Command {
	var w watchFlags
	cmd := &cobra.Command{
		Use: "watch MULTIADDR...", Short: "Verify a network's commits without running a node",
		Example: "  mysticeti watch /dns4/HOST/tcp/PORT/p2p/PEER_ID --network ID --state watch.json\n" +
			"  mysticeti watch /dns4/HOST/tcp/PORT/p2p/PEER_ID --network ID --prove DIGEST@INDEX",
		RunE: w.run,
	}
	flags := cmd.Flags()
	flags.StringVar(&w.network, "network", "", "the network `ID` to trust (default: that of the first peer that answers)")
	flags.Uint64Var(&w.from, "from", 0, "the `index` of the first commit (default: the latest)")
	flags.Uint64Var(&w.count, "count", 0, "stop after this many commits (default: never)")
	flags.StringVar(&w.state.path, "state", "", "keep the place in this `file`; if it exists, resume there and ignore --from")
	flags.StringVar(&w.prove, "prove", "", "only verify that transaction `DIGEST[@INDEX]` is in a commit; data needs the index")
	flags.DurationVar(&w.timeout, "timeout", light.DefaultTimeout, "how long a peer has to answer before the next is asked")
	w.out.register(cmd)
	return cmd
}

func (w *watchFlags) config(peers []string) (cfg light.Config, err error) {
	cfg = light.Config{From: block.Index(w.from), Timeout: w.timeout}
	if cfg.Peers, err = readAddresses(peers); err != nil {
		return cfg, err
	}
	switch {
	case w.timeout <= 0:
		return cfg, misuse("--timeout must be above zero, such as 5s")
	case w.prove != "" && (w.from != 0 || w.count != 0):
		return cfg, misuse("--prove checks one commit: leave out --from and --count, and write DIGEST@INDEX")
	case w.network != "":
		if cfg.Network, err = block.ParseDigest(textfile.Bare(w.network)); err != nil {
			return cfg, misuse("--network: %w", err)
		}
		if cfg.Network == (block.Digest{}) {
			return cfg, misuse("--network is all zeros: give the ID that a node's status shows")
		}
	}
	cfg.State, err = w.state.load()
	return cfg, err
}

func (w *watchFlags) run(cmd *cobra.Command, peers []string) error {
	cfg, err := w.config(peers)
	if err != nil {
		return err
	}
	task := w.follow
	if w.prove != "" {
		claim, err := parseWatchClaim(w.prove)
		if err != nil {
			return err
		}
		task = func(cmd *cobra.Command, c *light.Client) error { return claim.prove(cmd, c, &w.out) }
	}
	// Until the client is up, its one error says all that the log would.
	var level slog.LevelVar
	level.Set(slog.LevelError)
	cfg.Logger = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: &level}))
	adoptLogger(cfg.Logger)
	c, err := light.Dial(cmd.Context(), cfg)
	if err != nil {
		return err
	}
	defer c.Close()
	level.Set(slog.LevelWarn)
	if w.network == "" && cfg.State == nil {
		fmt.Fprintf(cmd.ErrOrStderr(), "Pinned network %s on a peer's word. Pass --network to trust no peer.\n", c.Network())
	}
	return task(cmd, c)
}

type watchedCommit struct {
	Index     block.Index     `json:"index"`
	Epoch     block.Epoch     `json:"epoch"`
	Digest    block.Digest    `json:"digest"`
	Timestamp block.Timestamp `json:"timestamp_ms"`
	// NextCommittee is set in an epoch's last commit.
	NextCommittee []block.Member `json:"next_committee,omitempty"`
}

func (w *watchFlags) follow(cmd *cobra.Command, c *light.Client) (err error) {
	// Saving first finds a bad path before any commit is printed.
	printed := c.State()
	if err := w.state.save(printed); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, w.state.save(printed)) }()
	var count uint64
	for r, err := range c.Commits(cmd.Context()) {
		if errors.Is(err, context.Canceled) && w.count == 0 {
			return nil // Ctrl-C is how an endless watch ends.
		} else if err != nil {
			return err
		}
		if printed.Next == 0 { // After a crash, "the latest" would be a later one.
			printed.Next = r.Index
			if err := w.state.save(printed); err != nil {
				return err
			}
		}
		if err := w.print(cmd, r); errors.Is(err, context.Canceled) && w.count == 0 {
			return nil // It came while the reader was stuck.
		} else if err != nil {
			return err
		}
		printed = c.State()
		if err := w.state.saveIfDue(printed); err != nil {
			return err
		}
		count++
		if count == w.count {
			break
		}
	}
	return nil
}

func (w *watchFlags) print(cmd *cobra.Command, r *block.Record) error {
	commit := watchedCommit{Index: r.Index, Epoch: r.Epoch, Digest: r.Digest, Timestamp: r.Timestamp}
	line := row{fmt.Sprint("commit ", r.Index), fmt.Sprint("epoch ", r.Epoch), r.Digest, r.Timestamp.Time().UTC().Format("2006-01-02T15:04:05.000Z")}
	if r.End != nil {
		commit.NextCommittee = r.End.Committee
		line = append(line, fmt.Sprintf("ends the epoch; next committee of %d", len(r.End.Committee)))
	}
	return w.out.printNext(cmd, commit, line)
}

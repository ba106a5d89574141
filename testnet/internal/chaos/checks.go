package chaos

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
)

// api is what the checks need of a [client.Client].
type api interface {
	Status(ctx context.Context) (client.Status, error)
	Stream(ctx context.Context, from block.Index, options ...client.StreamOption) iter.Seq2[client.Commit, error]
	Object(ctx context.Context, id block.Digest) (block.Object, error)
	Objects(ctx context.Context, owner block.Address) ([]block.Object, error)
}

// checkHonest fails if a node knows of a twin.
func checkHonest(name string, s client.Status) error {
	if len(s.Equivocators) > 0 {
		return fmt.Errorf("equivocation: %s reports that %v signed two blocks for one round", name, s.Equivocators)
	}
	return nil
}

// checkCommitting fails unless a node is ready, and past a commit.
func checkCommitting(name string, s client.Status, past block.Index) error {
	if !s.Ready || s.CommitIndex <= past {
		return fmt.Errorf("stalled: %s should be ready and past commit %d, and has ready=%t, commit %d, epoch %d, round %d, %d peers, syncing=%q",
			name, past, s.Ready, s.CommitIndex, s.Epoch, s.Round, s.Peers, s.Syncing)
	}
	return nil
}

// checkAlive fails if a node has ended, at a time when all should run.
func checkAlive(nodes []cluster.NodeInfo) error {
	for _, n := range nodes {
		if n.State != cluster.StateRunning {
			return fmt.Errorf("%s is %s, and should be running. %s", n.Name, n.State, n.Failure)
		}
	}
	return nil
}

// checkHistory audits all that a node still serves, up to its tip.
func checkHistory(ctx context.Context, name string, node api, a *audit) error {
	for refused := block.Index(0); ; {
		s, err := node.Status(ctx)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		if s.EarliestIndex > s.CommitIndex {
			return nil // nothing has followed a snapshot yet
		}
		from := max(s.EarliestIndex, 1)
		if from <= refused {
			return fmt.Errorf("%s claims commits from %d on, and answers 410 for %d", name, from, refused)
		}
		refused, err = readHistory(ctx, name, node, a, from, s.CommitIndex)
		if !errors.Is(err, client.ErrPruned) {
			return err
		}
	}
}

// readHistory returns the commit at which it stopped.
func readHistory(ctx context.Context, name string, node api, a *audit, next, last block.Index) (block.Index, error) {
	for commit, err := range node.Stream(ctx, next, client.DataPrefix(0), client.ReuseBuffers()) {
		if err != nil {
			return next, fmt.Errorf("read commit %d of %s: %w", next, name, err)
		}
		if err := a.served(name, commit); err != nil {
			return next, violation{err}
		}
		next++
		if commit.Index >= last {
			return next, nil
		}
	}
	return next, fmt.Errorf("the commits of %s end before %d", name, next)
}

// violation is a failure that no retry can mend.
type violation struct{ error }

// supply adds up the faucet, the pot and the coins of some owners.
func supply(ctx context.Context, node api, owners []block.Address) (sum uint64, err error) {
	for _, id := range []block.Digest{ledger.FaucetID(), ledger.PotID()} {
		o, err := node.Object(ctx, id)
		if err != nil {
			return 0, err
		}
		sum += ledger.Coins(o)
	}
	for _, owner := range owners {
		coins, err := node.Objects(ctx, owner)
		if err != nil {
			return 0, err
		}
		for _, o := range coins {
			sum += ledger.Coins(o)
		}
	}
	return sum, nil
}

func checkSupply(ctx context.Context, name string, node api, owners []block.Address, want uint64) error {
	got, err := supply(ctx, node, owners)
	if err != nil {
		return fmt.Errorf("read the supply at %s: %w", name, err)
	}
	if got != want {
		return fmt.Errorf("supply: at %s the faucet, the pot and the load's coins make %d, and they made %d", name, got, want)
	}
	return nil
}

// eventually repeats a check until it passes, and after patience returns its failure.
func eventually(ctx context.Context, patience time.Duration, check func() error) error {
	deadline := time.Now().Add(patience)
	return wait.Until(ctx, pollInterval, func() (bool, error) {
		err := check()
		if _, final := errors.AsType[violation](err); err == nil || final {
			return true, err
		}
		if time.Now().After(deadline) {
			return false, fmt.Errorf("%w (after %s)", err, patience)
		}
		return false, nil
	})
}

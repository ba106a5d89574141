package chaos

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"sync"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/node/client"
)

// survey is what all nodes say at one moment.
type survey struct {
	nodes    []node
	statuses []client.Status
	silences []error
	// tip and epoch are the highest, and oldest is the lowest epoch.
	tip           block.Index
	epoch, oldest block.Epoch
}

// survey also ends the run if a node reports an equivocator.
func (r *run) survey(ctx context.Context) survey {
	ctx, cancel := context.WithTimeout(ctx, statusTimeout)
	defer cancel()
	nodes := r.nodes()
	s := survey{nodes: nodes, statuses: make([]client.Status, len(nodes)), silences: make([]error, len(nodes)), oldest: math.MaxInt64}
	var all sync.WaitGroup
	for i, n := range nodes {
		all.Go(func() { s.statuses[i], s.silences[i] = n.Status(ctx) })
	}
	all.Wait()
	for i, status := range s.statuses {
		s.tip, s.epoch, s.oldest = max(s.tip, status.CommitIndex), max(s.epoch, status.Epoch), min(s.oldest, status.Epoch)
		if err := checkHonest(nodes[i].name, status); err != nil {
			r.abort(err)
		}
	}
	return s
}

// await surveys until a condition holds. All nodes must be running meanwhile.
func (r *run) await(ctx context.Context, holds func(survey) error) error {
	return eventually(ctx, patience, func() error {
		nodes, err := r.net.Nodes(ctx)
		if err == nil {
			err = checkAlive(nodes)
		}
		if err != nil {
			return violation{err}
		}
		return cmp.Or(holds(r.survey(ctx)), context.Cause(ctx))
	})
}

// awaitAll waits until every node is ready, and past what any had at the call.
func (r *run) awaitAll(ctx context.Context) (last survey, err error) {
	tip := r.survey(ctx).tip
	err = r.await(ctx, func(s survey) error {
		last = s
		for i, n := range s.nodes {
			if s.silences[i] != nil {
				return fmt.Errorf("%s: %w", n.name, s.silences[i])
			}
			if err := checkCommitting(n.name, s.statuses[i], tip); err != nil {
				return err
			}
		}
		return nil
	})
	return last, err
}

// follow audits a node's commits as they come, before it can prune them or be wiped.
func (r *run) follow(ctx context.Context, n node) {
	for next := block.Index(1); wait.For(ctx, pollInterval) == nil; {
		s, err := n.Status(ctx)
		if err != nil {
			continue
		}
		next, err = readHistory(ctx, n.name, n, r.audit, max(next, s.EarliestIndex), math.MaxInt64)
		if _, broken := errors.AsType[violation](err); broken {
			r.abort(err)
		}
	}
}

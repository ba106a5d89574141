package light

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

var (
	// ErrPruned says that a commit is older than the peers keep.
	ErrPruned = errors.New("pruned")
	// ErrUnavailable says that a peer does not have what was asked for.
	ErrUnavailable = wire.ErrUnavailable
)

// lies are the faults that no honest peer's answer has.
var lies = []error{block.ErrMalformed, block.ErrOversized, block.ErrForged, block.ErrNoQuorum, block.ErrOtherNetwork, block.ErrOtherEpoch}

// fetch returns a verified range with the cursor's next commit, or an empty one
// if the peer has not come so far. It fixes a cursor that wants the latest.
func (c *Client) fetch(ctx context.Context, s *source, at *cursor) (message.RecordRange, error) {
	var none message.RecordRange
	asking, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	r, err := c.wire.Records(asking, s.ID, at.next)
	if err != nil {
		return none, err
	}
	if len(r.Records) == 0 {
		s.earliest = r.Earliest
		return none, s.pruned(at.next)
	}
	if err := at.checkHistory(r); err != nil {
		c.fork = err
		return none, err
	}
	last := r.Records[len(r.Records)-1]
	if at.jumping() && last.Epoch > at.committee.Epoch() {
		if err := c.seek(ctx, at); err != nil {
			return none, err
		}
		if last.Epoch > at.committee.Epoch() {
			return none, fmt.Errorf("it cannot show how epoch %d ended", at.committee.Epoch())
		}
	}
	if at.next == 0 && last.Epoch < at.committee.Epoch() && last.Index <= at.opening {
		return none, nil // Its latest is older than what we know of.
	}
	if err := r.Verify(at.committee); err != nil {
		return none, err
	}
	if last.Index <= at.opening {
		return none, fmt.Errorf("%w: commit %d is from before its epoch", block.ErrMalformed, last.Index)
	}
	if at.next == 0 {
		at.next = last.Index
	}
	if at.find(r) == nil {
		return none, fmt.Errorf("asked for commit %d, and got %d to %d", at.next, r.Records[0].Index, last.Index)
	}
	return r, nil
}

func (s *source) pruned(index block.Index) error {
	if index == 0 || index >= s.earliest {
		return nil
	}
	return fmt.Errorf("%w: its commits start at %d", ErrPruned, s.earliest)
}

// poll asks peers for the next commits until one answers, and sets the time of
// the next request. An error means that no peer can ever give them.
//
// Peers share the client's time equally, pauses included. So one that answers
// slowly, briefly or with nothing cannot keep the others from being asked.
func (c *Client) poll(ctx context.Context, p *pace) error {
	slices.SortStableFunc(c.turns, func(a, b *source) int { return cmp.Compare(a.spent, b.spent) })
	for _, s := range c.turns {
		if c.unusable(s) != nil || s.pruned(c.at.next) != nil || time.Now().Before(s.retryAt) {
			continue
		}
		// One that was away has saved up no time.
		c.spent = max(c.spent, s.spent)
		start := time.Now()
		r, err := c.fetch(ctx, s, &c.at)
		s.spent = c.spent + time.Since(start)
		switch {
		case ctx.Err() != nil || c.fork != nil:
			return cmp.Or(c.fork, ctx.Err())
		case err == nil:
			news := len(r.Records) > 0
			if news {
				c.hold(r)
			}
			p.polled(news, news && mayBeBehind(r))
			s.pause, s.spent = 0, s.spent+p.pause
			return nil
		case !errors.Is(err, ErrPruned):
			c.blame(s, err)
		}
	}
	p.polled(false, false)
	return c.hopeless()
}

// hopeless returns an error if every peer has lied or pruned. One that is only
// away may return.
func (c *Client) hopeless() error {
	var causes error
	remedy := "give the address of another node"
	for _, s := range c.sources {
		err := s.lie
		if err == nil {
			err, remedy = s.pruned(c.at.next), "start at a later commit, or give the address of an archive node"
		}
		if err == nil {
			return nil
		}
		causes = s.addCause(causes, err)
	}
	wanted := "the latest commit"
	if c.at.next != 0 {
		wanted = fmt.Sprint("commit ", c.at.next)
	}
	return fmt.Errorf("no peer can give %s (%s): %w", wanted, remedy, causes)
}

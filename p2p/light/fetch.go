package light

import (
	"context"
	"errors"
	"fmt"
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

// seek takes a jumping cursor as far as any peer can. A peer that hides the end
// of an epoch, to pass off its committee as current, fails if another shows it.
func (c *Client) seek(ctx context.Context, at *cursor) {
	for _, s := range c.sources {
		if c.unusable(s) != nil {
			continue
		}
		if err := c.skipEpochs(ctx, s, at); err != nil && ctx.Err() == nil {
			c.blame(s, err)
		}
	}
}

// skipEpochs passes over the epochs that a peer knows to end before the next commit.
func (c *Client) skipEpochs(ctx context.Context, s *source, at *cursor) error {
	for {
		asking, cancel := context.WithTimeout(ctx, c.timeout)
		certificates, err := c.wire.Epochs(asking, s.ID, at.committee.Epoch())
		cancel()
		if err != nil || len(certificates) == 0 {
			return err
		}
		for _, cert := range certificates {
			if skipped, err := at.skip(cert); err != nil || !skipped {
				return err
			}
		}
	}
}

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
	last := r.Records[len(r.Records)-1]
	if at.jumping() && last.Epoch > at.committee.Epoch() {
		if err := c.skipEpochs(ctx, s, at); err != nil {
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

// poll asks peers for the next commits until one answers, and reports whether it
// had any. A peer keeps its turn only while it has, so none can hold us back.
// An error means that no peer can ever give them.
func (c *Client) poll(ctx context.Context) (bool, error) {
	for range c.sources {
		s := c.sources[c.turn]
		answered := false
		if c.unusable(s) == nil && s.pruned(c.at.next) == nil && time.Now().After(s.retryAt) {
			r, err := c.fetch(ctx, s, &c.at)
			switch {
			case ctx.Err() != nil:
				return false, ctx.Err()
			case err == nil && len(r.Records) > 0:
				s.pause = 0
				c.hold(r)
				return true, nil
			case err == nil:
				s.pause, answered = 0, true
			case !errors.Is(err, ErrPruned):
				c.blame(s, err)
			}
		}
		c.turn = (c.turn + 1) % len(c.sources)
		if answered {
			return false, nil
		}
	}
	return false, c.hopeless()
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

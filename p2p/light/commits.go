package light

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"slices"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

const (
	// maxHeld bounds the verified ranges that wait for a gap to be filled.
	maxHeld = 16
	// longRange is a number of commits that seldom come between two requests.
	longRange = 256
	// While the topic is silent, the pause between requests doubles between these.
	minPoll, maxPoll = 100 * time.Millisecond, time.Second
	// silence is how long after news on the topic the requests start again.
	silence = 500 * time.Millisecond
	// maxUnasked is the longest that news on the topic puts off a request.
	maxUnasked = 2 * time.Second
)

// ErrClosed says that the client was closed.
var ErrClosed = errors.New("the light client is closed")

// Commits yields verified commits in order, with no gap, and a second call goes
// on where the first stopped. Nothing is fetched ahead of a slow consumer.
//
// It waits for peers that are down. It ends with an error if ctx ends, after
// [ErrFork], or if every peer has lied or pruned ([ErrPruned]).
func (c *Client) Commits(ctx context.Context) iter.Seq2[*block.Record, error] {
	return func(yield func(*block.Record, error) bool) {
		if c.at.jumping() {
			_ = c.seek(ctx, &c.at) // advance returns a fork
		}
		p := pace{timer: time.NewTimer(0)}
		defer p.timer.Stop()
		for {
			r, err := c.advance(ctx, &p)
			if !yield(r, err) || err != nil {
				return
			}
		}
	}
}

// advance waits for the next commit, and moves past it.
func (c *Client) advance(ctx context.Context, p *pace) (*block.Record, error) {
	for c.fork == nil && ctx.Err() == nil && c.ctx.Err() == nil {
		if r := c.nextHeld(); r != nil {
			if err := c.at.step(r); err != nil {
				if errors.Is(err, ErrFork) {
					c.fork = err
				}
				return nil, err
			}
			return r, nil
		}
		select {
		case a := <-c.inbox:
			if c.admit(a) {
				p.announced(c.nextHeld() == nil)
			}
		case <-p.timer.C:
			if err := c.poll(ctx, p); err != nil {
				return nil, err
			}
		case <-ctx.Done():
		case <-c.ctx.Done():
		}
	}
	return nil, cmp.Or(c.fork, ctx.Err(), ErrClosed)
}

func (c *Client) nextHeld() *block.Record {
	c.held = slices.DeleteFunc(c.held, c.at.passed)
	for _, r := range c.held {
		if record := c.at.find(r); record != nil {
			return record
		}
	}
	return nil
}

// hold keeps a verified range. The oldest makes way, and is fetched when its turn comes.
func (c *Client) hold(r message.RecordRange) {
	if len(c.held) == maxHeld {
		c.held = slices.Delete(c.held, 0, 1)
	}
	c.held = append(c.held, r)
}

// mayBeBehind guesses whether more commits follow already. One that keeps up
// gets a few commits at a time, and one that is behind gets all that a peer sends
// at once. The age of the last would be a simpler sign, but needs two right clocks.
func mayBeBehind(r message.RecordRange) bool {
	first, last := r.Records[0], r.Records[len(r.Records)-1]
	return last.End != nil || len(r.Records) >= longRange || last.Timestamp.Time().Sub(first.Timestamp.Time()) > maxPoll
}

// pace times the requests. Only verified news puts one off, and not for long, so
// a peer that announces slowly cannot keep a client from asking the others.
type pace struct {
	timer  *time.Timer
	pause  time.Duration
	latest time.Time // for the next request
}

func (p *pace) announced(gap bool) {
	if gap {
		p.latest = time.Now()
	} else {
		p.pause = silence
	}
	p.timer.Reset(min(silence, time.Until(p.latest)))
}

func (p *pace) polled(news, behind bool) {
	p.latest = time.Now().Add(maxUnasked)
	switch {
	case behind:
		p.pause, p.latest = 0, time.Now()
	case news:
		p.pause = minPoll
	default:
		p.pause = min(max(2*p.pause, minPoll), maxPoll)
	}
	p.timer.Reset(p.pause)
}

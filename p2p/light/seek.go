package light

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/internal/fork"
)

// page is a peer's answer to a request for the ends of epochs.
type page struct {
	source *source
	from   block.Epoch
	ends   message.Epochs
	err    error
	took   time.Duration
}

// seek takes a jumping cursor as far as any peer can. All are asked at once, so
// a slow one holds up none, and each from the start, so that their chains can be
// compared. A peer that hides or forges the end of an epoch, to pass off an old
// committee as current, fails if another shows the true one.
//
// A peer that has spent a timeout on what is known already is no longer
// compared, and asked only for what comes next. The one error is [ErrFork].
func (c *Client) seek(ctx context.Context, at *cursor) error {
	pages, out := make(chan page), 0
	ask := func(s *source, from block.Epoch) {
		out++
		go func() {
			asking, cancel := context.WithTimeout(ctx, c.timeout)
			defer cancel()
			start := time.Now()
			ends, err := c.wire.Epochs(asking, s.ID, from)
			pages <- page{s, from, ends, err, time.Since(start)}
		}()
	}
	known := lineage{at: at, first: at.committee.Epoch()}
	for _, s := range c.sources {
		if c.unusable(s) == nil {
			ask(s, known.first)
		}
	}
	for lagged := map[*source]time.Duration{}; out > 0; out-- {
		p := <-pages
		next, more, err := p.from+block.Epoch(len(p.ends)), false, p.err
		if next <= at.committee.Epoch() {
			lagged[p.source] += p.took
		}
		if err == nil {
			more, err = known.extend(p.from, p.ends)
		}
		switch {
		case errors.Is(err, ErrFork):
			c.fork = err
		case c.fork != nil || ctx.Err() != nil:
		case err != nil:
			c.blame(p.source, err)
		case more && lagged[p.source] > c.timeout:
			ask(p.source, at.committee.Epoch())
		case more:
			ask(p.source, next)
		}
	}
	return c.fork
}

// lineage is the ends of the epochs that one seek has verified.
type lineage struct {
	at    *cursor
	first block.Epoch
	ends  []epochEnd // from first on
}

type epochEnd struct {
	digest  block.Digest
	signers []block.Member // shared between epochs while the committee stays
}

// extend takes the ends of epochs from one on, which is not after the cursor's.
// It reports whether the peer may have more that are of use.
func (l *lineage) extend(from block.Epoch, ends message.Epochs) (more bool, err error) {
	for i, cert := range ends {
		epoch := from + block.Epoch(i)
		if place := int(epoch - l.first); place < len(l.ends) {
			err = l.compare(epoch, l.ends[place], cert)
		} else {
			err = l.add(cert)
		}
		if err != nil || epoch == l.at.committee.Epoch() { // the next commit is in this one
			return false, err
		}
	}
	return len(ends) > 0, nil
}

func (l *lineage) add(cert *block.Certificate) error {
	signers := l.at.committee.Members()
	if n := len(l.ends); n > 0 && slices.Equal(signers, l.ends[n-1].signers) {
		signers = l.ends[n-1].signers
	}
	if err := l.at.skip(cert); err != nil {
		return err
	}
	l.ends = append(l.ends, epochEnd{cert.Record().Digest, signers})
	return nil
}

func (l *lineage) compare(epoch block.Epoch, known epochEnd, cert *block.Certificate) error {
	if cert.Record().Digest == known.digest {
		return nil
	}
	committee, err := block.NewCommittee(l.at.committee.Network(), epoch, known.signers)
	if err == nil {
		err = verifyEnd(committee, cert)
	}
	if err != nil {
		return err
	}
	return fmt.Errorf("%w: epoch %d ends in both %s and %s; %s, and a peer kept its old data: resume from a later state, or use only peers that you trust",
		ErrFork, epoch, known.digest, cert.Record().Digest, fork.Cause)
}

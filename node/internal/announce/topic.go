package announce

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/internal/fork"
	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/node/internal/driver"
	"github.com/mysticeti-go/mysticeti/node/internal/store"
	"github.com/mysticeti-go/mysticeti/node/replica"
	"github.com/mysticeti-go/mysticeti/p2p"
)

const (
	// announceInterval is the least time between a validator's announcements.
	announceInterval = 50 * time.Millisecond
	// announceDepth is how far below our own certified commit a record is still news.
	announceDepth block.Index = 256
)

// Config is what a [Topic] is made from.
type Config struct {
	Self  peer.ID
	View  func() *replica.View
	Post  func(driver.Event)
	Store *store.Reader
	// Records returns certified records from an index on.
	Records func(from block.Index) (message.RecordRange, error)
	Publish func(message.RecordRange)
	// Refuse counts what failed verification.
	Refuse func(from peer.ID, what string, err error) error
}

// Topic judges peers' announcements, and makes ours. It is safe for concurrent use.
type Topic struct {
	cfg       Config
	news      news
	certified chan struct{} // signals that a certificate has been stored
	forked    chan error    // takes the first proof of another history
}

// New returns a topic that knows the committee of the present view.
func New(cfg Config) *Topic {
	t := &Topic{cfg: cfg, certified: make(chan struct{}, 1), forked: make(chan error, 1)}
	t.news.learn(cfg.View().Committee)
	return t
}

// Tip returns the highest commit that the topic has carried.
func (t *Topic) Tip() block.Index { return t.news.tip() }

// Observe takes a step that has been stored. It never waits.
func (t *Topic) Observe(out *replica.Effects) {
	if out.Committee != nil {
		t.news.learn(out.Committee)
	}
	if len(out.Write.Certificates) > 0 {
		select {
		case t.certified <- struct{}{}:
		default:
		}
	}
}

// Announcement lets only what is new and proven go further.
func (t *Topic) Announcement(from peer.ID, r message.RecordRange) p2p.Verdict {
	view, last := t.cfg.View(), r.Certificate.Record()
	if fork.MarkOf(view.Certified).Contradicts(last) {
		return t.judgeFork(from, view, r)
	}
	committee := t.news.committee(last.Epoch)
	if committee == nil || last.Index <= t.news.tip() || last.Index+announceDepth < view.Certified.Index {
		return p2p.Ignore
	}
	// A retired committee's keys could name an index that no true news ever passes.
	if last.Index > view.Certified.Index && t.news.hasEnded(last.Epoch) {
		return p2p.Ignore
	}
	if err := r.Verify(committee); err != nil {
		_ = t.cfg.Refuse(from, "announcement", err) // it names an epoch that we can judge
		return p2p.Reject
	}
	if last.End != nil {
		if next, err := block.CommitteeAfter(committee.Network(), last); err == nil {
			t.news.learn(next)
		}
	}
	if !t.news.raise(last.Index) {
		return p2p.Ignore
	}
	if !view.Validator {
		t.cfg.Post(func(r *replica.Replica, _ time.Time) { r.OnCertified(from, last.Index) })
	}
	return p2p.Accept
}

// judgeFork takes an announcement that is not of our history. It is how a node
// that is ahead of the network, and so asks for no commits, learns of a reset.
func (t *Topic) judgeFork(from peer.ID, view *replica.View, r message.RecordRange) p2p.Verdict {
	last := r.Certificate.Record()
	witnesses, err := fork.Witnesses(view.Committee, last.Epoch)
	if err == nil {
		err = r.Verify(witnesses)
	}
	if err != nil {
		_ = t.cfg.Refuse(from, "announcement", err) // no peer of our history relays it
		return p2p.Reject
	}
	select {
	case t.forked <- fmt.Errorf("%w: %s", consensus.ErrDiverged, fork.MarkOf(view.Certified).Describe(last)):
	default:
	}
	return p2p.Ignore
}

// Run announces until ctx ends, or the topic proves a fork.
// It reads from the store, so the writer need only wake it.
func (t *Topic) Run(ctx context.Context) error {
	for {
		select {
		case <-t.certified:
		case err := <-t.forked:
			return err
		case <-ctx.Done():
			return nil
		}
		if err := t.announce(); err != nil {
			return fmt.Errorf("reading commits to announce: %w", err)
		}
		if wait.For(ctx, announceInterval) != nil {
			return nil
		}
	}
}

// announce publishes what nobody has been seen to. A range ends with its epoch,
// so each epoch's last record goes out with its own certificate.
func (t *Topic) announce() error {
	latest, err := t.cfg.Store.CertificateUpTo(math.MaxUint64)
	if err != nil {
		return err
	}
	if !t.cfg.View().Validator && latest.Record().End == nil {
		return nil // but one that has just been removed still owes the epoch's end
	}
	tip := latest.Record().Index
	from := max(t.news.tip(), tip-min(tip, announceDepth), t.cfg.Store.Earliest()-1) + 1
	for from <= tip && !t.cfg.View().CatchingUp {
		r, err := t.cfg.Records(from)
		if err != nil || len(r.Records) == 0 {
			return err
		}
		last := r.Certificate.Record()
		if t.sitsIn(last.Epoch) && t.news.raise(last.Index) {
			t.cfg.Publish(r)
		}
		from = last.Index + 1
	}
	return nil
}

// sitsIn reports whether we are known to be in an epoch's committee.
func (t *Topic) sitsIn(epoch block.Epoch) bool {
	c := t.news.committee(epoch)
	if c == nil {
		return false
	}
	_, member := c.Author(t.cfg.Self)
	return member
}

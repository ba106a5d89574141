package node

import (
	"fmt"
	"math"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/node/replica"
	"github.com/mysticeti-go/mysticeti/p2p"
)

const (
	// announceInterval is the least time between a validator's announcements.
	announceInterval = 50 * time.Millisecond
	// announceDepth is how far below our own certified commit a record is still news.
	announceDepth block.Index = 256
)

// Announcement lets only what is new and proven go further.
func (s services) Announcement(from peer.ID, r message.RecordRange) p2p.Verdict {
	view, last := s.view.Load(), r.Certificate.Record()
	committee := s.news.committee(last.Epoch)
	if committee == nil || last.Index <= s.news.tip() || last.Index+announceDepth < view.Certified.Index {
		return p2p.Ignore
	}
	// A retired committee's keys could name an index that no true news ever passes.
	if last.Index > view.Certified.Index && s.news.hasEnded(last.Epoch) {
		return p2p.Ignore
	}
	if err := r.Verify(committee); err != nil {
		_ = s.refuse(from, "announcement", err) // it names an epoch that we can judge
		return p2p.Reject
	}
	if last.End != nil {
		if next, err := block.CommitteeAfter(committee.Network(), last); err == nil {
			s.news.learn(next)
		}
	}
	if !s.news.raise(last.Index) {
		return p2p.Ignore
	}
	if !view.Validator {
		s.post(func(r *replica.Replica, _ time.Time) { r.OnCertified(from, last.Index) })
	}
	return p2p.Accept
}

// runAnnouncer reads from the store, so the writer need only wake it.
func (n *Node) runAnnouncer() error {
	for {
		select {
		case <-n.news.certified:
		case <-n.ctx.Done():
			return nil
		}
		if err := n.announce(); err != nil {
			return fmt.Errorf("reading commits to announce: %w", err)
		}
		select {
		case <-time.After(announceInterval):
		case <-n.ctx.Done():
			return nil
		}
	}
}

// announce publishes what nobody has been seen to. A range ends with its epoch,
// so each epoch's last record goes out with its own certificate.
func (n *Node) announce() error {
	latest, err := n.store.CertificateUpTo(math.MaxUint64)
	if err != nil {
		return err
	}
	if !n.view.Load().Validator && latest.Record().End == nil {
		return nil // but one that has just been removed still owes the epoch's end
	}
	tip := latest.Record().Index
	from := max(n.news.tip(), tip-min(tip, announceDepth), n.store.Earliest()-1) + 1
	for from <= tip && !n.view.Load().CatchingUp {
		r, err := services{n}.ServeRecords(from)
		if err != nil || len(r.Records) == 0 {
			return err
		}
		last := r.Certificate.Record()
		if c := n.news.committee(last.Epoch); c != nil && isMember(c, n.network.ID()) && n.news.raise(last.Index) {
			n.network.Announce(r)
		}
		from = last.Index + 1
	}
	return nil
}

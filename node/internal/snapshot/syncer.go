package snapshot

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// minEpochs is how far behind a node must be. No honest peer prunes what a node
// that is any closer needs.
const minEpochs = 2

var (
	errUnproven   = errors.New("no peer proves that the network is two epochs ahead")
	errUnfinished = errors.New("the download goes on")
)

// timing is the syncer's patience.
type timing struct {
	tick, retry time.Duration
	// request is the time for one answer, and grace that for the rest once one is good enough.
	request, grace time.Duration
	// download is how long parts are taken before the target and the peers are chosen anew.
	download time.Duration
	// pruned is how long nothing must move while all who are ahead say that they have
	// pruned. If some deny it, they get disputed to show it.
	pruned, disputed time.Duration
}

// Network is the peers. Their answers are not verified.
type Network interface {
	Peers() []peer.ID
	FetchEpochs(ctx context.Context, to peer.ID, from block.Epoch) ([]*block.Certificate, error)
	FetchPart(ctx context.Context, to peer.ID, epoch block.Epoch, part uint64) ([]byte, error)
}

// Config is what a syncer is made from.
type Config struct {
	View func() *replica.View
	// Install hands a snapshot to the replica, and waits for it.
	Install func(context.Context, replica.Snapshot) error
	// Archive makes a new node replay history, if peers have it.
	Archive bool
	// Forbidden, if set, is why the node must never skip.
	Forbidden error
	Log       *slog.Logger
}

// Progress is what a syncer is doing.
type Progress struct {
	// Target is the commit whose snapshot is on its way, or 0.
	Target block.Index
	// Stuck is set while the node needs a snapshot that it must not take.
	Stuck error
}

// Syncer is safe for concurrent use.
type Syncer struct {
	cfg    Config
	timing timing
	claims claims

	mu       sync.Mutex
	progress Progress
	tried    bool // a new node has had its one chance to come before the commits

	// The rest belongs to Run.
	fetcher
	moved, gained mark
}

// mark is where the node stood at some time.
type mark struct {
	at     time.Time
	record *block.Record
}

// New returns a syncer, which does nothing until [Syncer.Run].
func New(cfg Config) *Syncer {
	return &Syncer{cfg: cfg, claims: claims{byPeer: map[peer.ID]claim{}}, timing: timing{
		tick: 50 * time.Millisecond, retry: 500 * time.Millisecond, request: 5 * time.Second, grace: 200 * time.Millisecond,
		download: 30 * time.Second, pruned: 2 * time.Second, disputed: 20 * time.Second,
	}}
}

// OnStatus takes a peer's status. Call it before the replica hears of that.
func (s *Syncer) OnStatus(from peer.ID, status message.Status) { s.claims.note(from, status) }

// ClaimedTip returns the latest commit by the word of most peers.
func (s *Syncer) ClaimedTip() block.Index { return s.claims.tip(s.cfg.View().Committee) }

// Progress returns the present state.
func (s *Syncer) Progress() Progress {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.progress
}

func (s *Syncer) report(p Progress) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if p.Stuck != nil && s.progress.Stuck == nil {
		s.cfg.Log.Error("cannot catch up", "cause", p.Stuck)
	}
	s.progress = p
}

// HoldsCommits reports whether a new node should leave commits aside, because a
// snapshot may be on its way. That ends with the first attempt that brings no
// verified part, so a lie costs seconds.
func (s *Syncer) HoldsCommits() bool {
	s.mu.Lock()
	tried := s.tried
	s.mu.Unlock()
	return !tried && s.isNewcomer(s.cfg.View())
}

func (s *Syncer) isNewcomer(view *replica.View) bool {
	return view.Tip.Index == 0 && !s.cfg.Archive && s.cfg.Forbidden == nil &&
		len(s.claims.matching(func(c claim) bool { return c.epoch >= minEpochs })) > 0
}

// isStranded reports whether peers have pruned what we need. If they disagree,
// deeds decide. Against a majority, commits must come faster than the network
// makes them. Against a minority any commit will do, since the slow party may be
// this node, and a skip cannot be undone.
func (s *Syncer) isStranded(view *replica.View, now time.Time) bool {
	here := mark{now, view.Certified}
	lack, have := s.claims.sides(view.Committee, here.record.Index+1)
	if lack.peers == 0 || have.stake > view.Committee.Faulty() || s.moved.record == nil {
		s.moved, s.gained = here, here
		return false
	}
	if here.record.Index > s.moved.record.Index {
		s.moved = here
	}
	if here.record.Timestamp.Time().Sub(s.gained.record.Timestamp.Time()) > now.Sub(s.gained.at) {
		s.gained = here
	}
	switch {
	case have.peers == 0 && now.Sub(s.moved.at) >= s.timing.pruned:
		return true
	case lack.outweighs(have):
		return now.Sub(s.gained.at) >= s.timing.disputed
	default:
		return now.Sub(s.moved.at) >= s.timing.disputed
	}
}

func (s *Syncer) wanted() bool {
	view := s.cfg.View()
	return s.isStranded(view, time.Now()) || s.isNewcomer(view)
}

// Run takes snapshots when they are needed, until ctx ends.
func (s *Syncer) Run(ctx context.Context, network Network) {
	s.fetcher = fetcher{network: network, timing: s.timing}
	for rest := s.timing.tick; wait.For(ctx, rest) == nil; {
		s.claims.keep(network.Peers())
		rest = s.timing.tick
		if !s.wanted() {
			s.report(Progress{})
			s.reset()
			continue
		}
		if err := s.attempt(ctx); errors.Is(err, errUnfinished) {
			s.patient = true
			continue
		} else if err != nil {
			s.cfg.Log.Debug("no snapshot yet", "cause", err)
			s.patient, rest = true, s.timing.retry
		}
		s.mu.Lock()
		s.tried = true
		s.mu.Unlock()
	}
}

func (s *Syncer) attempt(ctx context.Context) error {
	view := s.cfg.View()
	s.prove(ctx, view.Committee, s.claims.sources(view.Committee))
	if len(s.ends) < minEpochs {
		s.report(Progress{})
		return errUnproven
	}
	if s.cfg.Forbidden != nil {
		stuck := fmt.Errorf("peers have pruned commit %d, and %w", view.Certified.Index+1, s.cfg.Forbidden)
		s.report(Progress{Stuck: stuck})
		return stuck
	}
	ends := s.target()
	last := ends[len(ends)-1].Record()
	s.report(Progress{Target: last.Index})
	state, err := s.download(ctx, last, s.claims.sources(view.Committee))
	if err != nil || !s.wanted() { // a peer with the history may have turned up
		return err
	}
	if err := s.cfg.Install(ctx, replica.Snapshot{Ends: ends, State: state}); err != nil {
		return err
	}
	s.cfg.Log.Info("took a snapshot", "epoch", last.Epoch, "commit_index", last.Index, "skipped_from", view.Tip.Index+1)
	s.reset()
	return nil
}

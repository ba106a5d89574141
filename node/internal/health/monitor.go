package health

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/clocks"
	"github.com/mysticeti-go/mysticeti/node/internal/feed"
	"github.com/mysticeti-go/mysticeti/node/internal/snapshot"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// maxLag is how many commits short of the best known tip a node may be, and
// count as caught up. At full speed that is about a second's worth.
const maxLag = 256

// An application may take applyPatience over one call, and be maxApplyLag commits behind.
const (
	applyPatience = 10 * time.Second
	maxApplyLag   = 4096
)

var (
	errUnheard  = errors.New("commits go on without this validator's blocks: check that it can send to the other members")
	errStranded = errors.New("commits go on without the transactions that this node forwards: give it a working validator in p2p.bootstrap")
)

// Config is where a [Monitor] reads.
type Config struct {
	Version string
	// Patience is the longest that a healthy network goes without a commit.
	Patience time.Duration
	// Running ends once the node starts to stop.
	Running context.Context
	View    func() *replica.View
	Feed    *feed.Feed
	Syncer  *snapshot.Syncer
	Clocks  *clocks.Watch
	Network Network
	// Earliest returns the first commit that is not pruned, and Announced the
	// highest that the commit topic has carried.
	Earliest, Announced func() block.Index
	// Application returns the last commit that the application has applied, and
	// for how long it has been in its present call, or 0 if it has nothing to apply.
	Application func() (block.Index, time.Duration)
	// Heard reports whether any peer has sent a status.
	Heard func() bool
	Log   *slog.Logger
}

// Network is what a monitor asks of a p2p.Network.
type Network interface {
	ID() peer.ID
	Addresses() []string
	Peers() []peer.ID
}

// Monitor describes a node. It is safe for concurrent use.
type Monitor struct {
	cfg     Config
	silence silence
}

// New returns a monitor.
func New(cfg Config) *Monitor { return &Monitor{cfg: cfg} }

// Status describes the node, as GET /v1/status does.
func (m *Monitor) Status() client.Status {
	view := m.cfg.View()
	tip, _ := m.cfg.Feed.Tip()
	s := client.Status{
		Network: view.Committee.Network(), PeerID: m.cfg.Network.ID(), Addresses: m.cfg.Network.Addresses(), Role: client.RoleFollower,
		Epoch: view.Committee.Epoch(), Round: view.Round, CommitIndex: tip, CertifiedIndex: min(view.Certified.Index, tip),
		Peers: len(m.cfg.Network.Peers()), Equivocators: []peer.ID{}, Ready: m.Ready() == nil, Version: m.cfg.Version,
	}
	s.EarliestIndex = m.cfg.Earliest()
	clock := m.cfg.Clocks.Report()
	s.ClockOffsetMillis, s.CommitTimeLeadMillis, s.ClockWarning = clock.OffsetMillis, clock.LeadMillis, clock.Warning
	s.Syncing, s.TargetIndex = m.syncing(tip)
	if view.Validator {
		s.Role = client.RoleValidator
	}
	for _, e := range view.Evidence {
		s.Equivocators = append(s.Equivocators, e.ID)
	}
	return s
}

// syncing returns how the node is catching up, if it is, and the best known tip.
func (m *Monitor) syncing(tip block.Index) (how string, target block.Index) {
	view, skipTo := m.cfg.View(), m.cfg.Syncer.Progress().Target
	target = max(tip, view.Target, skipTo, m.cfg.Announced(), m.cfg.Syncer.ClaimedTip())
	switch {
	case skipTo > tip:
		how = client.SyncingSnapshot
	case view.CatchingUp || target-tip > maxLag:
		how = client.SyncingCommits
	}
	return how, target
}

// Ready returns nil if the node is caught up, committing and able to get transactions committed, or else why not.
func (m *Monitor) Ready() error {
	tip, at := m.cfg.Feed.Tip()
	how, target := m.syncing(tip)
	stuck := m.cfg.Syncer.Progress().Stuck
	switch {
	case m.cfg.Running.Err() != nil:
		return errors.New("the node is stopping")
	case stuck != nil:
		return stuck
	case m.silence.suspect.Load() && !m.cfg.Heard():
		return ErrSilence
	case how != "":
		return fmt.Errorf("catching up by %s: at commit %d of %d", how, tip, target)
	case at.IsZero():
		return fmt.Errorf("no commit since the node started, with %d peers connected", len(m.cfg.Network.Peers()))
	case time.Since(at) > m.cfg.Patience:
		return fmt.Errorf("no commit for %s, with %d peers connected", time.Since(at).Round(time.Second), len(m.cfg.Network.Peers()))
	}
	return m.serving(tip)
}

// serving returns why a node that has the latest commits is still of no use to its clients.
func (m *Monitor) serving(tip block.Index) error {
	view := m.cfg.View()
	applied, busy := m.cfg.Application()
	switch {
	case view.Validator && !view.Delivering:
		return errUnheard
	case view.Validator && !view.Proven:
		return errors.New("no block of this validator has been delivered since it started")
	case view.Stranded:
		return errStranded
	case busy > applyPatience:
		return fmt.Errorf("the application has not answered for %s, after commit %d of %d", busy.Round(time.Second), applied, tip)
	case busy > 0 && applied+maxApplyLag < tip:
		return fmt.Errorf("the application is catching up: at commit %d of %d", applied, tip)
	}
	return nil
}

// Committee describes the current epoch, as GET /v1/committee does.
func (m *Monitor) Committee() client.Committee {
	view := m.cfg.View()
	c := view.Committee
	return client.Committee{Epoch: c.Epoch(), Members: c.Members(), Quorum: c.Quorum(), Closing: view.Closing}
}

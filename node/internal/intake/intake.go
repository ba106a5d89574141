package intake

import (
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/internal/driver"
	"github.com/mysticeti-go/mysticeti/node/internal/snapshot"
	"github.com/mysticeti-go/mysticeti/node/replica"
	"github.com/mysticeti-go/mysticeti/p2p"
)

// Config is what an [Intake] is made from.
type Config struct {
	Machine fpc.Machine
	View    func() *replica.View
	Post    func(driver.Event)
	// Throttle charges a peer for the time that it has cost us.
	Throttle func(from peer.ID, spent time.Duration)
	Syncer   *snapshot.Syncer
	Metrics  promauto.Factory
	Log      *slog.Logger
}

// Intake is the half of a [p2p.Handler] that receives. It is safe for concurrent use.
type Intake struct {
	cfg       Config
	inspector inspector
	worth     worth
	heard     atomic.Bool
	received  [p2p.Fetch + 1]prometheus.Counter
	refused   *prometheus.CounterVec
}

var _ p2p.FetchWatcher = (*Intake)(nil)

// New returns an intake, and registers its metrics.
func New(cfg Config) *Intake {
	in := &Intake{cfg: cfg, inspector: inspector{machine: cfg.Machine}}
	received := cfg.Metrics.NewCounterVec(prometheus.CounterOpts{Name: "blocks_received_total", Help: "Valid blocks from peers, by the way they came."}, []string{"path"})
	for via := range in.received {
		in.received[via] = received.WithLabelValues(p2p.Path(via).String())
	}
	in.refused = cfg.Metrics.NewCounterVec(prometheus.CounterOpts{Name: "refused_total", Help: "What peers sent that failed verification."}, []string{"what", "reason"})
	for _, reason := range []string{"forged", "malformed", "oversized", "other_network", "other_epoch"} {
		in.refused.WithLabelValues("block", reason)
	}
	return in
}

// Heard reports whether any peer has sent a status since the start.
func (in *Intake) Heard() bool { return in.heard.Load() }

// Block verifies a block and its transactions. The sender pays only for one that
// we did not ask for.
func (in *Intake) Block(from peer.ID, raw []byte, via p2p.Path) error {
	view, fetched := in.cfg.View(), via == p2p.Fetch
	b, err := block.Decode(raw)
	var verified block.Verified
	if err == nil {
		verified, err = view.Committee.Verify(b)
	}
	if err != nil {
		if !fetched {
			in.cfg.Throttle(from, priceOfBlock(raw))
		}
		return in.Refuse(from, "block", err)
	}
	checked := 0
	if fetched || !outOfReach(view, b) {
		checked = in.inspector.inspect(b)
	}
	var price time.Duration
	if !fetched {
		price = in.worth.price(view, from, b, checked)
	}
	in.received[via].Inc()
	in.cfg.Post(func(r *replica.Replica, now time.Time) { r.OnBlock(now, from, verified, fetched) })
	if price > 0 {
		in.cfg.Throttle(from, price)
	}
	return nil
}

// Receiving tells the replica that a slow answer is still arriving.
func (in *Intake) Receiving(from peer.ID, bytes int) {
	in.cfg.Post(func(r *replica.Replica, now time.Time) { r.OnReceiving(now, from, bytes) })
}

// FetchEnded tells the replica that an answer is over.
func (in *Intake) FetchEnded(from peer.ID, req message.BlockRequest) {
	in.cfg.Post(func(r *replica.Replica, now time.Time) { r.OnFetchEnded(now, from, req) })
}

// Status verifies where a peer says that it stands.
func (in *Intake) Status(from peer.ID, s message.Status) {
	in.heard.Store(true)
	verified, err := replica.VerifyStatus(in.cfg.View().Committee, from, s)
	if err != nil {
		if in.Refuse(from, "status", err) != nil { // an honest peer's next status will do as well
			in.cfg.Throttle(from, priceInvalid)
		}
		return
	}
	in.cfg.Syncer.OnStatus(from, s)
	in.cfg.Post(func(r *replica.Replica, now time.Time) { r.OnStatus(now, verified) })
}

// Commits verifies certified commits. While a snapshot may yet come first, it
// passes on an empty range.
func (in *Intake) Commits(from peer.ID, commits message.CommitRange) {
	if in.cfg.Syncer.HoldsCommits() {
		commits = message.CommitRange{}
	}
	verified, err := replica.VerifyRange(in.cfg.View().Committee, commits)
	if err != nil {
		err = in.Refuse(from, "commits", err) // the empty range tells the replica to ask elsewhere
	}
	in.cfg.Post(func(r *replica.Replica, _ time.Time) { r.OnCommits(from, verified) })
	if err != nil {
		in.cfg.Throttle(from, priceInvalid)
	}
}

// Connected tells the replica that a peer has come or gone.
func (in *Intake) Connected(id peer.ID, up bool) {
	in.cfg.Log.Debug("peer", "id", id, "connected", up)
	in.cfg.Post(func(r *replica.Replica, _ time.Time) { r.OnPeer(id, up) })
}

// Refuse counts what failed verification. It returns nil for what is merely
// early or late, as that proves nothing against the sender.
func (in *Intake) Refuse(from peer.ID, what string, err error) error {
	reason := "malformed"
	switch {
	case errors.Is(err, block.ErrOtherEpoch):
		in.refused.WithLabelValues(what, "other_epoch").Inc()
		return nil
	case errors.Is(err, block.ErrForged), errors.Is(err, block.ErrNoQuorum):
		reason = "forged"
	case errors.Is(err, block.ErrOversized):
		reason = "oversized"
	case errors.Is(err, block.ErrOtherNetwork):
		reason = "other_network"
	}
	in.refused.WithLabelValues(what, reason).Inc()
	in.cfg.Log.Debug("refused", "what", what, "from", from, "error", err)
	return err
}

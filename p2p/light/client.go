package light

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/p2p/internal/gossip"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// DefaultTimeout is the default of [Config.Timeout].
const DefaultTimeout = 5 * time.Second

// Config says whom to ask, what to trust and where to start.
type Config struct {
	// Peers holds the multiaddrs of 1 to 32 nodes. No other is ever dialled.
	Peers []string
	// Network is the network ID. If it is zero and there is no State, the client
	// pins that of the first peer that answers: see [Client.Network].
	Network block.Digest
	// From is the first commit to yield, or 0 for the latest.
	From block.Index
	// State, if set, is where to resume, in place of From.
	State *State
	// Timeout is how long a peer has to connect, or to answer one request.
	Timeout time.Duration
	// Logger hears of peers that fail. It may be nil.
	Logger *slog.Logger
}

// Client verifies the commits of one network. It is for one goroutine, which
// may call any method from within a loop over [Client.Commits].
type Client struct {
	wire    wire.Client
	timeout time.Duration
	log     *slog.Logger

	ctx     context.Context // ends at Close
	cancel  context.CancelFunc
	dialers sync.WaitGroup

	sources []*source
	turns   []*source     // the same, in the order of polling
	spent   time.Duration // what the source last polled had spent before
	inbox   chan announcement

	founders *block.Committee
	at       cursor
	held     []message.RecordRange // verified, and not yet yielded in full
	fork     error                 // once set, it is the answer to everything
}

// Dial connects to the peers and checks genesis. It fails if no peer of the
// network answers. The context bounds only this call.
func Dial(ctx context.Context, cfg Config) (*Client, error) {
	c := &Client{
		wire: wire.Client{Network: cfg.Network}, timeout: cmp.Or(cfg.Timeout, DefaultTimeout),
		log: cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler)), inbox: make(chan announcement, maxInbox),
		at: cursor{next: cfg.From},
	}
	var err error
	c.sources, err = parseSources(cfg.Peers)
	if err != nil {
		return nil, err
	}
	c.turns = slices.Clone(c.sources)
	if s := cfg.State; s != nil {
		c.at, err = s.cursor()
		if err != nil {
			return nil, err
		}
		if cfg.Network != (block.Digest{}) && cfg.Network != s.Network {
			return nil, fmt.Errorf("the saved state is of network %s, not %s: start without it", s.Network, cfg.Network)
		}
		c.wire.Network = s.Network
	}
	c.wire.Host, err = wire.NewClientHost()
	if err != nil {
		return nil, fmt.Errorf("create the libp2p host: %w", err)
	}
	c.ctx, c.cancel = context.WithCancel(context.Background())
	if err := c.open(ctx); err != nil {
		_ = c.Close() // The first error is the cause.
		return nil, err
	}
	return c, nil
}

func (c *Client) open(ctx context.Context) (err error) {
	if err := c.connect(ctx); err != nil {
		return err
	}
	c.founders, err = c.fetchFounders(ctx)
	if err != nil {
		return err
	}
	c.wire.Network = c.founders.Network()
	c.at.committee = cmp.Or(c.at.committee, c.founders)
	if _, err := gossip.JoinMesh(c.ctx, c.wire.Host, gossip.MeshConfig{Network: c.Network(), Validate: c.receive}); err != nil {
		return fmt.Errorf("join the commit topic: %w", err)
	}
	return nil
}

// fetchFounders returns the committee of epoch 0, from the first peer whose
// genesis has the right ID.
func (c *Client) fetchFounders(ctx context.Context) (founders *block.Committee, err error) {
	err = c.askEach(ctx, "no peer gave the network's genesis", func(s *source) error {
		ctx, cancel := context.WithTimeout(ctx, c.timeout)
		defer cancel()
		raw, err := c.wire.Genesis(ctx, s.ID)
		if err != nil {
			return err
		}
		g, err := genesis.Parse(raw)
		if err != nil {
			return err
		}
		if err := c.checkNetwork(g.ID()); err != nil {
			return err
		}
		founders, err = g.Committee()
		return err
	})
	return founders, err
}

func (c *Client) checkNetwork(theirs block.Digest) error {
	if ours := c.Network(); ours != (block.Digest{}) && theirs != ours {
		return fmt.Errorf("%w: it is on %s, and we want %s: check the address and the network ID", block.ErrOtherNetwork, theirs, ours)
	}
	return nil
}

// Network returns the network ID, whether it was given or pinned.
func (c *Client) Network() block.Digest { return c.wire.Network }

// State returns the place just after the last commit yielded.
func (c *Client) State() State { return c.at.state() }

// Close disconnects from all peers.
func (c *Client) Close() error {
	c.cancel()
	c.dialers.Wait()
	return c.wire.Host.Close()
}

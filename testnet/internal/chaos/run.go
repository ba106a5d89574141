package chaos

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
	"github.com/mysticeti-go/mysticeti/testnet/internal/sim"
)

const (
	// maxDuration bounds a run, and so its memory.
	maxDuration = 24 * time.Hour

	// patience is how long a healed network may take to do what it must.
	patience      = 2 * time.Minute
	historyTime   = 10 * time.Minute // to read one node's commits
	statusTimeout = 5 * time.Second
	pollInterval  = 50 * time.Millisecond
)

// Config describes a run.
type Config struct {
	Seed uint64
	// Duration is for how long new episodes begin.
	Duration time.Duration
	// Progress gets a line for each step.
	Progress io.Writer
}

// Validate refuses a duration that is out of range.
func (c Config) Validate() error {
	if c.Duration <= 0 || c.Duration > maxDuration {
		return fmt.Errorf("the duration is %s: give one above zero, and at most %s", c.Duration, maxDuration)
	}
	return nil
}

type node struct {
	*client.Client
	name string
	id   peer.ID
}

// run belongs to the goroutine of [Run], but for audit, members and what is set before the load starts.
type run struct {
	Config
	net     cluster.Network
	audit   *audit
	started time.Time
	abort   context.CancelCauseFunc

	watching, loading context.Context // the lifetimes of watchers and senders
	watchers, senders sync.WaitGroup

	networkID block.Digest
	committee *block.Committee
	latency   *sim.Matrix // as it was before the run
	first     survey
	supply    uint64
	owners    []block.Address

	wiped               amnesia
	faults              map[Kind]int
	recoveries, outages []time.Duration

	mu      sync.Mutex
	members []node // only appended to
}

// Run breaks a network whose nodes all run, heals it, and checks it. Nobody
// else may use the faucet or the pot meanwhile. After a failure the faults
// are left as they were, and the report holds what was done so far.
func Run(ctx context.Context, net cluster.Network, cfg Config) (Report, error) {
	if err := cfg.Validate(); err != nil {
		return Report{}, err
	}
	r := &run{Config: cfg, net: net, audit: newAudit(), started: time.Now(), wiped: amnesia{}, faults: map[Kind]int{}}
	ctx, r.abort = context.WithCancelCause(ctx)
	loading, stopLoad := context.WithCancel(ctx)
	defer stopLoad()
	r.watching, r.loading = ctx, loading

	err := r.begin(ctx)
	for plan, end := newPlanner(cfg.Seed, len(r.nodes())), time.Now().Add(cfg.Duration); err == nil && time.Now().Before(end); {
		err = r.play(ctx, plan.next())
	}
	stopLoad()
	r.senders.Wait()
	if err == nil {
		err = r.verify(ctx)
	}
	r.abort(errFinished)
	r.watchers.Wait()
	for _, n := range r.nodes() {
		n.Close()
	}
	if cause := context.Cause(ctx); !errors.Is(cause, errFinished) {
		err = cause // which explains any other failure
	}
	return r.report(err), err
}

var errFinished = errors.New("the run is over")

func (r *run) begin(ctx context.Context) error {
	infos, err := r.net.Nodes(ctx)
	if err != nil {
		return err
	}
	if err := checkAlive(infos); err != nil {
		return err
	}
	links, err := r.net.Links()
	if err != nil {
		return err
	}
	r.latency = links.Latency
	if err := r.net.Heal(ctx); err != nil {
		return err
	}
	for _, info := range infos {
		if err := r.adopt(info); err != nil {
			return err
		}
	}
	if r.first, err = r.awaitAll(ctx); err != nil {
		return err
	}
	r.networkID = r.first.statuses[0].Network
	committee, err := r.nodes()[0].Committee(ctx)
	if err != nil {
		return err
	}
	if r.committee, err = block.NewCommittee(r.networkID, committee.Epoch, committee.Members); err != nil {
		return err
	}
	if r.supply, err = supply(ctx, r.nodes()[0], nil); err != nil {
		return err
	}
	for range payers {
		p := newPayer()
		r.owners = append(r.owners, p.keys[0].Address(), p.keys[1].Address())
		r.senders.Go(func() { r.pay(r.loading, p) })
	}
	r.say("seed %d: %d nodes are committing, and under load", r.Seed, len(infos))
	return nil
}

// adopt starts to watch a node, and to load it.
func (r *run) adopt(info cluster.NodeInfo) error {
	c, err := client.New(info.API)
	if err != nil {
		return err
	}
	n := node{c, info.Name, info.ID}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.members = append(r.members, n)
	r.watchers.Go(func() { r.follow(r.watching, n) })
	for range sendersPerNode {
		r.senders.Go(func() { r.sendData(r.loading, n) })
	}
	return nil
}

func (r *run) nodes() []node {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.members
}

// verify makes the checks that need a healed network with no load.
func (r *run) verify(ctx context.Context) error {
	r.say("checking")
	if _, err := r.awaitAll(ctx); err != nil {
		return err
	}
	// A final transfer reaches a commit a little later.
	if err := eventually(ctx, patience, r.audit.kept); err != nil {
		return err
	}
	for _, n := range r.nodes() {
		reading, cancel := context.WithTimeout(ctx, historyTime)
		err := checkHistory(reading, n.name, n, r.audit)
		if err == nil {
			// The reads are not of one moment, and an abandoned transaction may still run.
			err = eventually(ctx, patience, func() error { return checkSupply(reading, n.name, n, r.owners, r.supply) })
		}
		cancel()
		if err != nil {
			return err
		}
	}
	_, err := r.awaitAll(ctx)
	return cmp.Or(err, checkLoaded(r.audit.progress()))
}

// checkLoaded keeps a run from passing for want of anything to lose.
func checkLoaded(c counts) error {
	if c.data == 0 || c.signed == 0 {
		return fmt.Errorf("only %d data and %d signed transactions were acknowledged, which shows nothing: give a longer duration", c.data, c.signed)
	}
	return nil
}

func (r *run) say(format string, args ...any) {
	fmt.Fprintf(r.Progress, "%s %7.1fs  %s\n", time.Now().Format(time.TimeOnly), time.Since(r.started).Seconds(), fmt.Sprintf(format, args...))
}

package experiment

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
)

const (
	maxClients   = 200
	maxFollowers = 16
)

// Audience is light clients behind followers, and for how long to measure each phase.
type Audience struct {
	Clients, Followers int
	Window             time.Duration
}

// Phase is a window with some light clients. The first of them is the one
// measured, and with none its figures are 0.
type Phase struct {
	Clients int `json:"clients"`
	// P50 and P95 are how long after a validator's API it printed a commit.
	P50            float64 `json:"p50_ms"`
	P95            float64 `json:"p95_ms"`
	PeakRSSMiB     float64 `json:"peak_rss_mib"`
	ClientBytes    float64 `json:"client_bytes_per_s"`
	ValidatorBytes float64 `json:"validator_out_bytes_per_s"`
	// A busy machine makes fewer rounds, and that too changes the traffic.
	CommitsPerSecond float64 `json:"commits_per_s"`
	CommittedTPS     float64 `json:"committed_tps"`
}

// LightCost is what light clients see, and what they cost the validators.
type LightCost struct {
	None Phase `json:"followers_alone"`
	One  Phase `json:"one_client"`
	All  Phase `json:"all_clients"`
	// IncreasePercent is the change in a validator's outbound bytes, from None to All.
	IncreasePercent float64 `json:"validator_out_increase_percent"`
}

// Light measures with the followers alone, then with one process of "watch",
// and then with all of them.
func (t Trial) Light(ctx context.Context, a Audience) (cost LightCost, err error) {
	if a.Clients < 1 || a.Clients > maxClients || a.Followers < 1 || a.Followers > maxFollowers {
		return cost, fmt.Errorf("give 1 to %d clients and 1 to %d followers", maxClients, maxFollowers)
	}
	err = t.run(ctx, t.Validators, 3*min(a.Window, maxTrial)*3/2, func(ctx context.Context, s *scene) (err error) {
		var followers cluster.Cluster
		var watchers []*watcher
		defer func() {
			for _, w := range watchers {
				w.Kill()
			}
			err = cmp.Or(followers.Err(), err, followers.Stop())
		}()
		for i := range a.Followers {
			n, err := cluster.Join(ctx, filepath.Join(s.dir, fmt.Sprint("follower", i)), s.Nodes[i%len(s.Nodes)])
			if err != nil {
				return err
			}
			followers.Nodes = append(followers.Nodes, n)
			if _, err := s.reachTip(ctx, n); err != nil {
				return err
			}
		}
		cost.One.Clients, cost.All.Clients = 1, a.Clients
		for _, phase := range []*Phase{&cost.None, &cost.One, &cost.All} {
			for i := len(watchers); i < phase.Clients; i++ {
				w, err := startWatcher(t.Binary, filepath.Join(s.dir, fmt.Sprintf("watch%d.log", i)), followers.Nodes[i%a.Followers])
				if err != nil {
					return err
				}
				watchers = append(watchers, w)
			}
			if err := s.awaitWatchers(ctx, watchers); err != nil {
				return err
			}
			// Starting processes holds the load back, and its backlog would count as traffic.
			if err := wait.For(ctx, a.Window/2); err != nil {
				return err
			}
			t.say("measuring for %s with %d followers and %d light clients", a.Window, a.Followers, phase.Clients)
			if *phase, err = s.measurePhase(ctx, watchers, a.Window); err != nil {
				return err
			}
		}
		cost.IncreasePercent = 100 * (cost.All.ValidatorBytes/cost.None.ValidatorBytes - 1)
		return nil
	})
	return cost, err
}

func (s *scene) measurePhase(ctx context.Context, watchers []*watcher, window time.Duration) (Phase, error) {
	before, err := s.readMeters(ctx, watchers)
	if err := cmp.Or(err, wait.For(ctx, window)); err != nil {
		return Phase{}, err
	}
	after, err := s.readMeters(ctx, watchers)
	// Only clients that keep up are a fair burden, and the slowest commits count too.
	if err := cmp.Or(err, s.awaitWatchers(ctx, watchers)); err != nil {
		return Phase{}, err
	}
	seconds := after.time.Sub(before.time).Seconds()
	p := Phase{
		Clients: len(watchers), PeakRSSMiB: float64(after.client.PeakRSS) / (1 << 20),
		ClientBytes:      float64(after.client.Read-before.client.Read) / seconds,
		ValidatorBytes:   (after.sent - before.sent) / float64(len(s.Nodes)) / seconds,
		CommitsPerSecond: float64(s.seen.at(after.time).index-s.seen.at(before.time).index) / seconds,
		CommittedTPS:     s.seen.tps(before.time, after.time),
	}
	if p.CommitsPerSecond == 0 || p.ValidatorBytes == 0 {
		return p, errors.New("the window saw no commit or no traffic: give a longer one")
	}
	if len(watchers) > 0 {
		delays := s.delays(watchers[0], before.time, after.time)
		if len(delays) == 0 {
			return p, errors.New("the light client printed no commit of the window")
		}
		p.P50, p.P95 = delays[len(delays)/2], delays[len(delays)*95/100]
	}
	return p, nil
}

// meters are the counters at one moment.
type meters struct {
	time   time.Time
	sent   float64 // bytes, by all validators to their peers
	client cluster.Usage
}

func (s *scene) readMeters(ctx context.Context, watchers []*watcher) (m meters, err error) {
	m.time = time.Now()
	for _, n := range s.Nodes {
		sent, err := readMetric(ctx, n, series{name: "mysticeti_p2p_sent_bytes_total"})
		if err != nil {
			return m, err
		}
		m.sent += sent
	}
	if len(watchers) > 0 {
		m.client, err = watchers[0].Usage()
	}
	return m, err
}

package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/node/home"
)

const readyPoll = 250 * time.Millisecond

// Start starts each node that is not running, and waits until all are ready.
// Settings are KEY=VALUE, and override config.toml for the nodes that it starts.
func (f *Fleet) Start(ctx context.Context, settings []string) error {
	flags, err := settingFlags(settings)
	if err != nil {
		return err
	}
	f.say("Starting the validators.")
	if err := f.each(ctx, f.hosts, func(_ int, h host) error {
		_, err := f.ask(ctx, h, nil, "start", flags...)
		return err
	}); err != nil {
		return err
	}
	return f.waitReady(ctx)
}

func settingFlags(settings []string) (flags []string, err error) {
	config := home.DefaultConfig()
	for _, pair := range settings {
		key, value, ok := strings.Cut(pair, "=")
		switch {
		case !ok || !isPlain(pair):
			return nil, fmt.Errorf("--set %.80q: write KEY=VALUE, in letters, digits and %s", pair, punctuation)
		case key == "api.listen" || key == "p2p.listen" || key == "p2p.announce":
			return nil, fmt.Errorf("--set %s: the hosts file gives the addresses, so change them there", key)
		}
		if err := config.Set(key, value); err != nil {
			return nil, fmt.Errorf("--set: %w", err)
		}
		flags = append(flags, "--set="+pair)
	}
	return flags, config.Validate()
}

// waitReady asks in rounds, so that a node that dies is reported at once, even
// while others wait for it.
func (f *Fleet) waitReady(ctx context.Context) error {
	deadline := time.Now().Add(f.options.Timeout)
	for waiting := slices.Clone(f.hosts); ; {
		unready := make([]error, len(waiting))
		if err := f.each(ctx, waiting, func(i int, h host) error {
			switch s, err := f.status(ctx, h); {
			case err != nil:
				return err
			case s.State != Running:
				return fmt.Errorf("the node ended: %s", cmp.Or(s.Problem, "see its log"))
			case s.Node == nil:
				unready[i] = errors.New(s.Problem)
			case !s.Node.Ready:
				unready[i] = fmt.Errorf("it has %d peers: check that the others can reach its port %d", s.Node.Peers, h.port)
			}
			return nil
		}); err != nil {
			return err
		}
		if err := blame(waiting, unready); err == nil {
			return nil
		} else if time.Now().After(deadline) {
			return fmt.Errorf("not ready after %s: %w", f.options.Timeout, err)
		}
		var rest []host
		for i, h := range waiting {
			if unready[i] != nil {
				rest = append(rest, h)
			}
		}
		waiting = rest
		if wait.For(ctx, readyPoll) != nil {
			return ctx.Err()
		}
	}
}

// Stop ends the nodes and any load, cleanly if they allow it. The data stays.
func (f *Fleet) Stop(ctx context.Context) error {
	f.say("Stopping the validators.")
	return f.all(ctx, f.hosts, "stop")
}

// Crash kills nodes with SIGKILL, and returns their names. The victims are
// names of hosts, or one number for that many from the end of the file.
func (f *Fleet) Crash(ctx context.Context, victims []string) ([]string, error) {
	hosts, err := f.choose(victims)
	if err != nil {
		return nil, err
	}
	names := make([]string, len(hosts))
	for i, h := range hosts {
		names[i] = h.String()
	}
	f.say("Crashing %s.", strings.Join(names, ", "))
	if 3*len(hosts) >= len(f.hosts) {
		f.say("That is a third or more: nothing commits until some are started again.")
	}
	return names, f.all(ctx, hosts, "crash")
}

func (f *Fleet) choose(victims []string) (hosts []host, err error) {
	if len(victims) == 0 {
		return nil, errors.New("give a number of validators to crash, or their hosts")
	}
	if len(victims) == 1 && number.MatchString(victims[0]) {
		n, err := strconv.Atoi(victims[0])
		if err != nil || n < 1 || n > len(f.hosts) {
			return nil, fmt.Errorf("%.20s validators cannot be crashed: give 1 to %d", victims[0], len(f.hosts))
		}
		return f.hosts[len(f.hosts)-n:], nil
	}
	for _, name := range victims {
		i := slices.IndexFunc(f.hosts, func(h host) bool { return h.String() == name })
		if i < 0 {
			return nil, fmt.Errorf("%.80q is not in %s: name hosts as \"mysticeti remote status\" does", name, f.options.Hosts)
		}
		if !slices.Contains(hosts, f.hosts[i]) {
			hosts = append(hosts, f.hosts[i])
		}
	}
	return hosts, nil
}

// Teardown stops what we started, and deletes our directory, keys and all.
func (f *Fleet) Teardown(ctx context.Context) error {
	f.say("Tearing down.")
	return f.all(ctx, f.hosts, "teardown")
}

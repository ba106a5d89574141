package remote

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// maxNamed is how many failures an error spells out. It only names the other hosts.
const maxNamed = 4

// Options say which hosts a fleet has, and how to reach them.
type Options struct {
	// Hosts is the hosts file.
	Hosts string
	// SSHConfig, if set, is read by ssh in place of the user's own config.
	SSHConfig string
	// Dir is an existing directory on each host, in which ours is made. It is
	// relative to where ssh logs in, which is the default.
	Dir string
	// Parallel bounds the hosts that are worked on at once.
	Parallel int
	// Timeout bounds each command on each host, and the wait for readiness.
	Timeout time.Duration
	// Progress, if not nil, gets a line for each step.
	Progress io.Writer
}

// Fleet is the hosts of one network.
type Fleet struct {
	options Options
	hosts   []host
}

// Open checks the options and reads the hosts file. It connects to nothing.
func Open(o Options) (*Fleet, error) {
	o.Dir = cmp.Or(strings.TrimPrefix(o.Dir, "~/"), ".")
	switch {
	case o.Parallel < 1 || o.Parallel > block.MaxValidators:
		return nil, fmt.Errorf("--parallel is %d: give 1 to %d", o.Parallel, block.MaxValidators)
	case o.Timeout <= 0:
		return nil, fmt.Errorf("--timeout is %s, and must be above zero", o.Timeout)
	}
	if err := checkPath("--dir", o.Dir); err != nil {
		return nil, err
	}
	if o.SSHConfig != "" {
		// For ProxyJump, ssh puts this path into a shell command, unquoted.
		if err := checkPath("--ssh-config", o.SSHConfig); err != nil {
			return nil, err
		}
		if _, err := os.Stat(o.SSHConfig); err != nil {
			return nil, fmt.Errorf("--ssh-config: %w", err)
		}
	}
	hosts, err := readHosts(o.Hosts)
	if err != nil {
		return nil, err
	}
	if _, err := exec.LookPath("ssh"); err != nil {
		return nil, fmt.Errorf("%w: install the OpenSSH client", err)
	}
	return &Fleet{o, hosts}, nil
}

func checkPath(flag, path string) error {
	if !isPlain(path) || path[0] == '-' {
		return fmt.Errorf("%s is %.80q: give a path of letters, digits and %s that does not start with -", flag, path, punctuation)
	}
	return nil
}

func (f *Fleet) say(format string, args ...any) {
	if f.options.Progress != nil {
		fmt.Fprintf(f.options.Progress, format+"\n", args...)
	}
}

// each does a job for every host, a bounded number at once. One host's failure
// does not stop the others, so that a teardown gets as far as it can.
func (f *Fleet) each(ctx context.Context, hosts []host, job func(i int, h host) error) error {
	failures := make([]error, len(hosts))
	slots := make(chan struct{}, f.options.Parallel)
	var wg sync.WaitGroup
	for i, h := range hosts {
		slots <- struct{}{}
		wg.Go(func() {
			failures[i] = job(i, h)
			<-slots
		})
	}
	wg.Wait()
	return cmp.Or(ctx.Err(), blame(hosts, failures))
}

// all runs a step of host.sh that has no input or output.
func (f *Fleet) all(ctx context.Context, hosts []host, step string) error {
	return f.each(ctx, hosts, func(_ int, h host) error {
		_, err := f.ask(ctx, h, nil, step)
		return err
	})
}

// blame returns one line that names every host that failed, or nil.
func blame(hosts []host, failures []error) error {
	var parts []string
	for i, err := range failures {
		switch {
		case err == nil:
		case len(parts) < maxNamed:
			parts = append(parts, fmt.Sprintf("%s: %v", hosts[i], err))
		default:
			parts = append(parts, hosts[i].String()+" failed too")
		}
	}
	if parts == nil {
		return nil
	}
	return fmt.Errorf("%s", strings.Join(parts, "; "))
}

package experiment

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
	"github.com/mysticeti-go/mysticeti/testnet/internal/faulty"
)

// Two behaviours to compare the others with. Their seats are held by real validators.
const (
	// Crashed is killed.
	Crashed faulty.Behaviour = "crashed"
	// FullPool is honest, and its clients keep its pool full.
	FullPool faulty.Behaviour = "full-pool"
)

// TurnSignal ends the good conduct of a process of "bench member".
const TurnSignal = syscall.SIGUSR1

const (
	// fillBatch is the transactions of each request to a full pool, and
	// fillPause the wait after a refusal. A pool holds over 200 such batches.
	fillBatch = 256
	fillPause = 50 * time.Millisecond
)

// Behaviours lists all that the faulty members of a [Rig] can have.
func Behaviours() []faulty.Behaviour {
	return append([]faulty.Behaviour{Crashed, FullPool}, faulty.Behaviours()...)
}

// Faults describes the last seats of a network, which get none of the load.
type Faults struct {
	// Count is how many they are. With 0 the other fields are not read.
	Count     int
	Behaviour faulty.Behaviour
	// TurnAfter is for how long they behave well, from the start of the load.
	TurnAfter time.Duration
	// ChainBytes is the size of each twin chain.
	ChainBytes int
	// Binary is the executable that has the command "bench member".
	Binary string
}

func (f Faults) byValidators() bool { return f.Behaviour == Crashed || f.Behaviour == FullPool }

// members returns how many of the seats are held by processes of "bench member".
func (f Faults) members() int {
	if f.byValidators() {
		return 0
	}
	return f.Count
}

func (f Faults) validate(load time.Duration) error {
	switch {
	case f.Count == 0:
		return nil
	case !slices.Contains(Behaviours(), f.Behaviour):
		return fmt.Errorf("unknown behaviour %q: use one of %s", f.Behaviour, Behaviours())
	case f.TurnAfter < 0 || f.TurnAfter >= load:
		return fmt.Errorf("the faulty members would turn after %s: give a time within the %s of load", f.TurnAfter, load)
	case f.byValidators():
		return nil
	}
	return faulty.Config{Behaviour: f.Behaviour, ChainBytes: f.ChainBytes}.Validate()
}

// culprits is the faulty seats of a running network: validators or members, never both.
type culprits struct {
	Faults
	validators []*cluster.Node
	members    []*member
	// filled counts what the full pools have accepted.
	filled atomic.Int64
}

// seat starts a member in each of the homes, and waits until all take part.
func (c *culprits) seat(ctx context.Context, homes []*home.Home, honest int) error {
	for _, h := range homes {
		m := &member{}
		var err error
		m.Process, err = cluster.Spawn(filepath.Join(h.Dir, cluster.LogFile), m, c.Binary, "bench", "member", "--home", h.Dir,
			"--behaviour", string(c.Behaviour), "--honest", strconv.Itoa(honest), "--chain-bytes", strconv.Itoa(c.ChainBytes))
		if err != nil {
			return err
		}
		c.members = append(c.members, m)
	}
	ctx, cancel := context.WithTimeoutCause(ctx, cluster.ReadyTimeout, errors.New("a faulty member never took its seat"))
	defer cancel()
	return wait.Until(ctx, pollInterval, func() (bool, error) {
		return !slices.ContainsFunc(c.members, func(m *member) bool { return !m.seated.Load() }), c.err()
	})
}

// turn waits for TurnAfter. It may then keep the misbehaviour up until ctx ends.
func (c *culprits) turn(ctx context.Context) {
	if wait.For(ctx, c.TurnAfter) != nil {
		return
	}
	for _, m := range c.members {
		m.Signal(TurnSignal)
	}
	var clients sync.WaitGroup
	for _, n := range c.validators {
		if c.Behaviour == Crashed {
			n.Kill()
		} else {
			clients.Go(func() { c.fill(ctx, n.Client) })
		}
	}
	clients.Wait()
}

func (c *culprits) fill(ctx context.Context, node *client.Client) {
	batch := make([][]byte, fillBatch)
	for i := range batch {
		batch[i] = make([]byte, faulty.DataBytes)
		_, _ = rand.Read(batch[i]) // never fails
	}
	for ctx.Err() == nil {
		if node.SubmitBatch(ctx, batch) == nil {
			c.filled.Add(fillBatch)
		} else {
			_ = wait.For(ctx, fillPause) // the loop sees the end of ctx
		}
	}
}

// usage returns the CPU time of all the culprits so far.
func (c *culprits) usage() (total cluster.Usage, err error) {
	if c.Behaviour == FullPool {
		return (&cluster.Cluster{Nodes: c.validators}).Usage()
	}
	for _, m := range c.members {
		u, unread := m.Usage()
		total.CPU, err = total.CPU+u.CPU, cmp.Or(err, unread)
	}
	return total, err
}

// err reports a member that has ended. The run would pass for one with a crashed member.
func (c *culprits) err() error {
	for _, m := range c.members {
		if err := m.Err(); err != nil {
			return fmt.Errorf("a faulty member ended: %w", err)
		}
	}
	return nil
}

// stop ends the members, and returns what all the culprits have done.
func (c *culprits) stop() (misdeeds int64, err error) {
	err = c.err()
	for _, m := range c.members {
		err = cmp.Or(err, m.Stop())
		misdeeds += m.misdeeds.Load()
	}
	return misdeeds + c.filled.Load(), err
}

// member is a process of "bench member". It prints its count of misdeeds on a
// line, once when it has taken its seat and once as it ends.
type member struct {
	*cluster.Process
	seated   atomic.Bool
	misdeeds atomic.Int64
	output   []byte
}

// Write takes the process's standard output.
func (m *member) Write(output []byte) (int, error) {
	m.output = append(m.output, output...)
	if lines := bytes.Fields(m.output); len(lines) > 0 {
		count, err := strconv.ParseInt(string(lines[len(lines)-1]), 10, 64)
		if err != nil {
			return 0, err
		}
		m.misdeeds.Store(count)
		m.seated.Store(true)
	}
	return len(output), nil
}

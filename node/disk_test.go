package node

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/internal/store"
)

// segmentData takes a block into a segment.
var segmentData = strings.Repeat(".", 20<<10)

// failingDisk is a member's disk in memory. It keeps only what was synced across a power loss.
type failingDisk struct {
	*vfs.MemFS
	fault atomic.Pointer[fault]
}

// fault fails all changes, from the one that is a number of changes to certain files away.
type fault struct {
	cause  error
	suffix string
	after  atomic.Int64
}

// mount gives a stopped member a disk that works.
func (m *member) mount(content *vfs.MemFS) *failingDisk {
	d := &failingDisk{MemFS: content}
	m.disk = errorfs.Wrap(content, errorfs.InjectorFunc(func(op errorfs.Op) error {
		f := d.fault.Load()
		if f == nil || op.Kind.ReadOrWrite() == errorfs.OpIsRead || op.Kind == errorfs.OpLock || op.Kind == errorfs.OpFilePreallocate {
			return nil
		}
		if f.after.Load() < 0 || strings.HasSuffix(op.Path, f.suffix) && f.after.Add(-1) < 0 {
			return &fs.PathError{Op: "write", Path: op.Path, Err: f.cause}
		}
		return nil
	}))
	return d
}

func (d *failingDisk) fail(cause error, suffix string, after int) {
	f := &fault{cause: cause, suffix: suffix}
	f.after.Store(int64(after))
	d.fault.Store(f)
}

// loadUntilDead submits data to a member until it stops by itself, and returns why it did.
func (m *member) loadUntilDead(label string) error {
	m.t.Helper()
	count := 0
	return m.waitUntilDead(func() {
		count++
		_, _ = m.Submit(fmt.Append(nil, label, " ", count, segmentData[:count%2*len(segmentData)])) // it refuses once it is stopping
	})
}

func (m *member) waitUntilDead(meanwhile func()) error {
	m.t.Helper()
	waittest.Until(m.t, "the node to stop", func() bool {
		meanwhile()
		select {
		case <-m.Done():
			return true
		default:
			return false
		}
	})
	err := m.Close()
	m.Node = nil
	return err
}

// rejoin starts a member, which must find that no peer has a block of its that its disk lacks.
func (c *cluster) rejoin(m *member) {
	c.t.Helper()
	c.start(m)
	target := c.members[0].app.count() + 3
	waittest.Until(c.t, "commits with the member back", func() bool {
		if m.core.View().DataLost {
			c.t.Fatal("a block left before it was on disk")
		}
		return m.app.count() >= target
	})
}

// checkOneHistory is checkAgreement where a member that died may have lost its pool.
func (c *cluster) checkOneHistory(members ...*member) {
	c.t.Helper()
	target := members[0].app.count()
	for i, m := range members {
		waittest.Until(c.t, "the same commit", func() bool { return m.app.count() >= target })
		previous := &block.Record{Digest: c.genesis.ID()}
		for _, commit := range m.app.history()[:target] {
			if !commit.Follows(previous) || commit.Digest != members[0].app.history()[commit.Index-1].Digest {
				c.t.Fatalf("member %d has another commit %d", i, commit.Index)
			}
			previous = commit.Record
		}
		if data := m.app.data(); len(data) == 0 || len(slices.Compact(slices.Clone(data))) != len(data) {
			c.t.Errorf("member %d has %d transactions: want some, and none twice", i, len(data))
		}
		if twins := m.Status().Equivocators; len(twins) > 0 {
			c.t.Errorf("member %d saw twins by %v", i, twins)
		}
	}
}

// Exactly a quorum is up, so the others wait with whatever the victim sent last.
// A lone validator has nobody to remind it: what it delivered must be on its disk.
func TestPowerLossSignsNoTwin(t *testing.T) {
	for _, size := range []int{1, 4} {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			t.Parallel()
			c := newCluster(t, size, keepNothing)
			c.genesis.Protocol.EpochMillis = 500
			up := c.members[:min(size, 3)]
			victim, rng := up[len(up)-1], rand.New(rand.NewPCG(1, 2))
			disk := victim.mount(vfs.NewCrashableMem())
			c.start(up...)
			for i := range 10 {
				disk.fail(syscall.EIO, "", rng.IntN(60))
				if err := victim.loadUntilDead(fmt.Sprint(i)); !errors.Is(err, syscall.EIO) {
					t.Fatalf("the node stopped with %v", err)
				}
				disk = victim.mount(disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: i % 2 * 50, RNG: rng}))
				c.rejoin(victim)
			}
			c.checkOneHistory(up...)
		})
	}
}

// Each newcomer loses power a few more changes into its life. Somewhere among
// them is the write of its snapshot, which is all there or not at all.
func TestPowerLossAroundASnapshot(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 2, keepNothing)
	c.genesis.Protocol.EpochMillis = 200
	m, newcomer, alice := c.members[0], c.outsiders(1)[0], c.newPayer(1, 5)
	c.start(m)
	m.waitForPruning(1) // so that only a snapshot can help
	var before, after int
	for changes := 0; before == 0 || after < 2; changes++ {
		newcomer.restorer = &restorer{}
		disk := newcomer.mount(vfs.NewCrashableMem())
		disk.fail(syscall.EIO, ".log", 1+changes) // the first creates the log
		c.start(newcomer)
		if err := newcomer.waitUntilDead(func() {}); !errors.Is(err, syscall.EIO) {
			t.Fatalf("the node stopped with %v", err)
		}
		newcomer.mount(disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: changes % 2 * 50, RNG: rand.New(rand.NewPCG(1, uint64(changes)))}))
		image, err := store.Open(newcomer.disk, newcomer.dir.DataDir(), c.genesis.ID(), m.log)
		must(t, err)
		if image.Earliest() > 1 {
			after++
		} else if before++; before > 20 {
			t.Fatal("no snapshot was ever stored")
		}
		must(t, image.Close())

		c.start(newcomer)
		newcomer.waitForEpoch(m.Committee().Epoch + 1) // whose opening record has the digest of its state
		if got := alice.balance(newcomer); got != 5*coinValue {
			t.Errorf("after %d changes the balance is %d", changes, got)
		}
		newcomer.stop()
	}
}

func TestFullDiskStopsTheNodeUntilThereIsRoom(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 4)
	up, victim := c.members[:3], c.members[2]
	disk := victim.mount(vfs.NewCrashableMem())
	c.start(up...)
	checkCause := func(err error, suffix string) {
		t.Helper()
		if !errors.Is(err, syscall.ENOSPC) || strings.Contains(err.Error(), "\n") ||
			!strings.Contains(err.Error(), victim.dir.DataDir()+" is full") || !strings.Contains(err.Error(), suffix+": ") {
			t.Fatalf("got %v, want one line with the cause and a file like %s", err, suffix)
		}
	}
	for _, suffix := range []string{".log", ".seg"} {
		disk.fail(syscall.ENOSPC, suffix, 5)
		checkCause(victim.loadUntilDead(suffix), suffix)

		disk.fail(syscall.ENOSPC, ".sst", 1) // the flush with which a start begins
		_, err := start(victim.dir, Options{}, victim.disk)
		checkCause(err, ".sst")

		disk.fault.Store(nil)
		c.rejoin(victim)
	}
	c.checkOneHistory(up...)
}

// hashTree returns the digest of each file under a directory.
func hashTree(t *testing.T, dir string) map[string][sha256.Size]byte {
	digests := map[string][sha256.Size]byte{}
	must(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		var content []byte
		if err == nil && !entry.IsDir() {
			content, err = os.ReadFile(path)
		}
		digests[path] = sha256.Sum256(content)
		return err
	}))
	return digests
}

// flipBit damages the middle of the last file in the data directory that matches a pattern.
func (m *member) flipBit(pattern string) {
	paths, err := filepath.Glob(filepath.Join(m.dir.DataDir(), pattern))
	if must(m.t, err); len(paths) == 0 {
		m.t.Fatalf("no file like %s", pattern)
	}
	content, err := os.ReadFile(paths[len(paths)-1])
	must(m.t, err)
	content[len(content)/2] ^= 1
	must(m.t, os.WriteFile(paths[len(paths)-1], content, 0o600))
}

func TestRefusedDirectoryIsLeftAsItWas(t *testing.T) {
	for name, spoil := range map[string]func(m *member) (want string){
		"newer format": func(m *member) string {
			must(m.t, os.WriteFile(filepath.Join(m.dir.DataDir(), "identity.json"), []byte(`{"format":2}`), 0o600))
			return "has format 2, and this version reads format 1: upgrade mysticeti"
		},
		"other network": func(m *member) string {
			m.dir.Genesis.Name += "!"
			return "belongs to network"
		},
		"damaged log": func(m *member) string {
			m.flipBit("pebble/*.log")
			return "is damaged, so the node signs nothing"
		},
		"no database": func(m *member) string {
			must(m.t, os.RemoveAll(filepath.Join(m.dir.DataDir(), "pebble")))
			return "is damaged, so the node signs nothing"
		},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t, 1)
			m := c.members[0]
			c.start(m)
			c.checkAgreement(submit(segmentData, 1, m), 2, m)
			m.stop()
			want := spoil(m)
			before := hashTree(t, m.dir.Dir)
			checkStartFails(t, m.dir, m.dir.DataDir(), want)
			if !maps.Equal(before, hashTree(t, m.dir.Dir)) {
				t.Error("the directory has changed")
			}
		})
	}
}

func TestDamageStopsTheNodeAndTheRemedyWorks(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 4)
	c.genesis.Protocol.EpochMillis = 500
	m := c.members[3]
	c.start(c.members...)
	accepted := submit(segmentData, 1, m)
	c.checkAgreement(accepted, 1, c.members...)
	m.waitForEpoch(m.Committee().Epoch + 1) // a start reads no older blocks
	m.stop()
	m.flipBit("segments/*1.seg")

	m.app = newRecorder() // which reads history from the first commit
	c.start(m)
	if err := m.loadUntilDead("lost"); !strings.Contains(err.Error(), "0000000001.seg: the block at byte 0 fails its checksum") ||
		!strings.Contains(err.Error(), "move the directory away") {
		t.Fatalf("got %v, want the place and the remedy", err)
	}
	m.forget()
	c.start(m)
	m.waitUntilReady()
	c.checkOneHistory(c.members...)
}

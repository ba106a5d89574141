package snapshot

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/sync/errgroup"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/internal/wait"
)

// A peer that fails maxFailures requests in a row, failurePause apart, gives
// its place to the next. It may just be busy, or a moment short of the epoch's end.
const (
	maxFailures  = 3
	failurePause = 100 * time.Millisecond
)

// maxDoublings gives a part 80 s, in which maxSources of them cross a link of 1 Mbit/s.
const maxDoublings = 4

// parts is a snapshot in the making. Part 0 is the manifest.
type parts struct {
	last *block.Record

	mu      sync.Mutex
	slots   []slot
	missing int
	// arriving says that the latest download added a part.
	arriving bool
	// late says that one of its requests ran out of time.
	late bool
}

type slot struct {
	bytes []byte
	held  bool
	asked int // the requests that are out
}

// download fetches the snapshot of an epoch's last record. It stops after a
// while, with errUnfinished if parts are arriving, so that a slow peer cannot tie
// the node to itself, or to an old snapshot that it alone serves.
func (f *fetcher) download(ctx context.Context, last *block.Record, peers []peer.ID) (fpc.Snapshot, error) {
	if f.parts == nil || f.parts.last.Index != last.Index {
		f.parts = &parts{last: last, slots: make([]slot, 1), missing: 1}
	}
	f.parts.arriving, f.parts.late = false, false
	ctx, done := context.WithTimeout(ctx, max(f.timing.download, maxFailures*f.partTime()))
	defer done()
	var sources errgroup.Group
	sources.SetLimit(maxSources)
	for _, id := range peers {
		sources.Go(func() error {
			if f.drain(ctx, id) {
				done()
			}
			return nil
		})
	}
	_ = sources.Wait() // none fails
	if f.parts.missing > 0 {
		if f.parts.arriving {
			return fpc.Snapshot{}, errUnfinished
		}
		if f.parts.late { // The link may be too slow for a part to cross in time.
			f.doublings = min(f.doublings+1, maxDoublings)
		}
		return fpc.Snapshot{}, fmt.Errorf("no peer serves %d parts of the snapshot of epoch %d", f.parts.missing, last.Epoch)
	}
	snapshot := fpc.Snapshot{Manifest: f.parts.slots[0].bytes}
	for _, s := range f.parts.slots[1:] {
		snapshot.Parts = append(snapshot.Parts, s.bytes)
	}
	return snapshot, nil
}

func (f *fetcher) partTime() time.Duration { return f.timing.request << f.doublings }

// drain takes parts from a peer while it is of use, and reports whether all are here.
func (f *fetcher) drain(ctx context.Context, from peer.ID) bool {
	for failures := 0; failures < maxFailures && ctx.Err() == nil; {
		number, ok := f.parts.next()
		if !ok {
			return true
		}
		request, cancel := context.WithTimeout(ctx, f.partTime())
		part, err := f.network.FetchPart(request, from, f.parts.last.Epoch, uint64(number))
		cancel()
		f.parts.answered(number, errors.Is(err, context.DeadlineExceeded))
		if err != nil {
			failures++
			_ = wait.For(ctx, failurePause)
			continue
		}
		failures = 0
		if err := f.parts.add(number, part); err != nil {
			break // it lies
		}
	}
	return false
}

// next picks the missing part with the fewest requests out. So in the end
// every part is asked of every peer, and one that stalls holds up nothing.
func (p *parts) next() (number int, ok bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for i, s := range p.slots {
		if !s.held && (!ok || s.asked < p.slots[number].asked) {
			number, ok = i, true
		}
	}
	if ok {
		p.slots[number].asked++
	}
	return number, ok
}

func (p *parts) answered(number int, late bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.slots[number].asked--
	p.late = p.late || late
}

func (p *parts) add(number int, part []byte) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	var err error
	if number == 0 {
		err = fpc.Manifest(part).Verify(p.last)
	} else {
		err = fpc.Manifest(p.slots[0].bytes).VerifyPart(number, part)
	}
	if err != nil || p.slots[number].held {
		return err
	}
	p.slots[number].bytes, p.slots[number].held, p.arriving = part, true, true
	p.missing--
	if number == 0 {
		p.missing = fpc.Manifest(part).Parts()
		p.slots = append(p.slots, make([]slot, p.missing)...)
	}
	return nil
}

package snapshot

import (
	"context"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

// maxSources is how many peers are asked at once.
const maxSources = 8

// fetcher keeps what it has verified from one attempt to the next.
type fetcher struct {
	network Network
	timing  timing
	// patient is set after a failure: from then on, quick peers cannot crowd out slow ones.
	patient bool
	// doublings is how often the time for a part has doubled, because none came in time.
	doublings int
	ends      []*block.Certificate // from our epoch on
	parts     *parts
}

func (f *fetcher) reset() { f.patient, f.doublings, f.ends, f.parts = false, 0, nil, nil }

// prove extends the chain of epoch ends as far as any of the peers can.
func (f *fetcher) prove(ctx context.Context, ours *block.Committee, peers []peer.ID) {
	for len(f.ends) > 0 && f.ends[0].Record().Epoch < ours.Epoch() {
		f.ends = f.ends[1:]
	}
	for {
		committee := ours
		if len(f.ends) > 0 {
			var err error
			committee, err = block.CommitteeAfter(ours.Network(), f.ends[len(f.ends)-1].Record())
			if err != nil {
				return
			}
		}
		page := f.longestPage(ctx, committee, peers[:min(len(peers), maxSources)])
		f.ends = append(f.ends, page...)
		if len(page) < message.MaxEpochs {
			return
		}
	}
}

// target returns the ends up to the one whose snapshot to fetch. That is the
// latest, unless parts of the one before are arriving: peers keep both.
func (f *fetcher) target() []*block.Certificate {
	if n := len(f.ends) - 1; f.parts != nil && f.parts.arriving && f.parts.last.Index == f.ends[n-1].Record().Index {
		return f.ends[:n]
	}
	return f.ends
}

func (f *fetcher) longestPage(ctx context.Context, committee *block.Committee, peers []peer.ID) (longest []*block.Certificate) {
	var asking sync.WaitGroup
	defer asking.Wait()
	ctx, cancel := context.WithTimeout(ctx, f.timing.request)
	defer cancel()
	pages := make(chan []*block.Certificate, len(peers))
	for _, id := range peers {
		asking.Go(func() {
			page, _ := f.network.FetchEpochs(ctx, id, committee.Epoch()) // a failure proves nothing
			pages <- verifiedPrefix(committee, page)
		})
	}
	var enough <-chan time.Time
	for range peers {
		select {
		case page := <-pages:
			if len(page) > len(longest) {
				longest = page
			}
			if len(longest) == message.MaxEpochs {
				return longest
			}
		case <-enough:
			return longest
		}
		if enough == nil && !f.patient && len(longest) > 0 && len(f.ends)+len(longest) >= minEpochs {
			enough = time.After(f.timing.grace)
		}
	}
	return longest
}

// verifiedPrefix returns the certificates that end one epoch after another,
// from the committee's on.
func verifiedPrefix(committee *block.Committee, page []*block.Certificate) []*block.Certificate {
	for i, cert := range page {
		if committee.VerifyCertificate(cert) != nil || cert.Record().End == nil {
			return page[:i]
		}
		var err error
		committee, err = block.CommitteeAfter(committee.Network(), cert.Record())
		if err != nil {
			return page[:i]
		}
	}
	return page
}

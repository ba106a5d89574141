package wire

import (
	"context"
	"errors"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// countingContext counts the contexts that wait for its end.
type countingContext struct {
	routerContext
	children *atomic.Int64
}

func (c countingContext) AfterFunc(f func()) func() bool {
	c.children.Add(1)
	stop := context.AfterFunc(c.Context, f)
	return func() bool {
		stopped := stop()
		if stopped {
			c.children.Add(-1)
		}
		return stopped
	}
}

func TestPeersThatLeftAreNotKeptByTheRoutersContext(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	newHost := func() host.Host {
		h, err := NewClientHost()
		must(err)
		t.Cleanup(func() { _ = h.Close() })
		return h
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	node, counted := newHost(), countingContext{routerContext{ctx, context.WithoutCancel(ctx)}, new(atomic.Int64)}
	must(node.Network().Listen(multiaddr.StringCast("/ip4/127.0.0.1/tcp/0")))
	ignore := func(context.Context, peer.ID, *pubsub.Message) pubsub.ValidationResult {
		return pubsub.ValidationIgnore
	}
	_, err := JoinCommitTopic(counted, node, block.Digest{1}, ignore, nil)
	must(err)

	const visitors = 10
	before := counted.children.Load()
	for range visitors {
		visitor, greeted := newHost(), make(chan struct{}, 1)
		visitor.SetStreamHandler(CommitRouter(block.Digest{1}), func(s network.Stream) {
			_, _ = s.Read(make([]byte, 1))
			select {
			case greeted <- struct{}{}:
			default:
			}
		})
		must(visitor.Connect(ctx, peer.AddrInfo{ID: node.ID(), Addrs: node.Network().ListenAddresses()}))
		select {
		case <-greeted:
		case <-ctx.Done():
			t.Fatal("the router opens no stream")
		}
		must(visitor.Close())
	}
	for counted.children.Load() > before {
		if runtime.GC(); ctx.Err() != nil {
			t.Fatalf("%d visitors left %d contexts behind", visitors, counted.children.Load()-before)
		}
	}
}

func TestRouterContextEndsThoseInUse(t *testing.T) {
	parent, end := context.WithCancel(t.Context())
	child, cancel := context.WithTimeout(RouterContext(parent), time.Minute)
	defer cancel()
	runtime.GC()
	end()
	if <-child.Done(); !errors.Is(child.Err(), context.Canceled) {
		t.Errorf("it ends with %v", child.Err())
	}
}

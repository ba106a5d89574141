package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"slices"
	"sync"
	"time"
)

const (
	tick        = 10 * time.Millisecond
	senders     = 8 // requests in flight to each node
	readyBlocks = 10
	drain       = 3 * time.Second
	startupTime = time.Minute
)

// load is open loop: transaction i is due at i/rate, goes to node i mod 4, and
// its latency counts from then.
type load struct {
	rate int
	mu   sync.Mutex
	// start is zero until the network is ready.
	start     time.Time
	committed []time.Duration // by transaction: since start, or 0
}

func (l *load) due(i int) time.Duration {
	return time.Duration(i) * time.Second / time.Duration(l.rate)
}

// measure runs one rate on a new network.
func measure(ctx context.Context, gossip bool, rate int, window time.Duration) (point, error) {
	dir, err := os.MkdirTemp("", "cometbench-")
	if err != nil {
		return point{}, err
	}
	defer os.RemoveAll(dir)
	plans, err := found(dir, gossip)
	if err != nil {
		return point{}, err
	}
	var workers sync.WaitGroup
	defer workers.Wait()
	ctx, cancel := context.WithTimeout(ctx, startupTime+warmup+window+drain)
	defer cancel()

	l := &load{rate: rate, committed: make([]time.Duration, int((warmup+window).Seconds()*float64(rate)))}
	ready := make(chan struct{}, validators)
	for _, p := range plans {
		cmd, reports, err := launch(ctx, p)
		if err != nil {
			return point{}, err
		}
		workers.Go(func() {
			l.listen(reports, ready)
			_ = cmd.Wait() // it was killed
		})
	}
	for range plans {
		select {
		case <-ready:
		case <-ctx.Done():
			return point{}, errors.New("the validators did not start to commit")
		}
	}
	l.mu.Lock()
	l.start = time.Now()
	l.mu.Unlock()
	for _, p := range plans {
		workers.Go(func() { l.send(ctx, p) })
	}
	select {
	case <-time.After(warmup + window + drain):
		return l.result(window), nil
	case <-ctx.Done():
		return point{}, ctx.Err()
	}
}

func (l *load) listen(reports io.Reader, ready chan<- struct{}) {
	in, blocks := bufio.NewReader(reports), 0
	var word [8]byte
	for {
		if _, err := io.ReadFull(in, word[:]); err != nil {
			return
		}
		i := binary.BigEndian.Uint64(word[:])
		if i == blockMark {
			blocks++
			if blocks == readyBlocks {
				ready <- struct{}{}
			}
			continue
		}
		l.mu.Lock()
		if i < uint64(len(l.committed)) && l.committed[i] == 0 {
			l.committed[i] = time.Since(l.start)
		}
		l.mu.Unlock()
	}
}

// send posts what is due as one JSON-RPC batch each tick. A failure needs no
// report: its transactions do not commit.
func (l *load) send(ctx context.Context, p nodePlan) {
	client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: senders}}
	defer client.CloseIdleConnections()
	bodies := make(chan []byte)
	var workers sync.WaitGroup
	defer workers.Wait()
	defer close(bodies)
	for range senders {
		workers.Go(func() {
			for body := range bodies {
				post(ctx, client, fmt.Sprint("http://127.0.0.1:", p.RPCPort), body)
			}
		})
	}
	noise, tx := rand.NewChaCha8([32]byte{byte(p.Index)}), make([]byte, txBytes)
	for next := p.Index; next < len(l.committed) && ctx.Err() == nil; time.Sleep(tick) {
		var body []byte
		for now := time.Since(l.start); next < len(l.committed) && l.due(next) <= now; next += validators {
			_, _ = noise.Read(tx) // it cannot fail
			binary.BigEndian.PutUint64(tx, uint64(next))
			body = append(body, `,{"jsonrpc":"2.0","id":1,"method":"broadcast_tx_async","params":{"tx":"`...)
			body = append(base64.StdEncoding.AppendEncode(body, tx), `"}}`...)
		}
		if len(body) > 0 {
			body[0] = '['
			bodies <- append(body, ']')
		}
	}
}

func post(ctx context.Context, client *http.Client, url string, body []byte) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(body))
	if err != nil {
		return
	}
	if response, err := client.Do(request); err == nil {
		defer response.Body.Close()
		_, _ = io.Copy(io.Discard, response.Body)
	}
}

// result takes a transaction that has not committed as committed now, which
// flatters the latency of an overloaded run. Unlike our own sweep, it does not
// hold a few lost transactions against a rate.
func (l *load) result(window time.Duration) point {
	l.mu.Lock()
	defer l.mu.Unlock()
	var latencies []float64
	inWindow, now := 0, time.Since(l.start)
	for i, at := range l.committed {
		if at >= warmup && at < warmup+window {
			inWindow++
		}
		if at == 0 {
			at = now
		}
		if l.due(i) >= warmup {
			latencies = append(latencies, (at-l.due(i)).Seconds()*1000)
		}
	}
	slices.Sort(latencies)
	p := point{
		OfferedTPS: float64(l.rate), CommittedTPS: float64(inWindow) / window.Seconds(),
		P50: latencies[len(latencies)/2], P95: latencies[len(latencies)*95/100],
	}
	p.Sustained = p.keepsUp()
	return p
}

package pool

import (
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// size is what each transaction of these tests counts: kind, letter and framing.
const size = 6

// letters makes a transaction of each letter.
func letters(text string) (txs []block.Tx) {
	for _, letter := range []byte(text) {
		txs = append(txs, block.Tx{Bytes: []byte{0, letter}})
	}
	return txs
}

func checkTxs(t *testing.T, txs []block.Tx, want string) {
	t.Helper()
	var got strings.Builder
	for _, tx := range txs {
		got.Write(tx.Payload())
	}
	if got.String() != want {
		t.Errorf("got %q, want %q", got.String(), want)
	}
}

func checkAdd(t *testing.T, p *Pool, text string, want error) {
	t.Helper()
	if err := p.Add(letters(text)); !errors.Is(err, want) {
		t.Errorf("Add(%q): %v, want %v", text, err, want)
	}
}

func TestTakeIsInOrderAndWithinLimits(t *testing.T) {
	p := New(100, 1000)
	checkAdd(t, p, "abc", nil)
	checkAdd(t, p, "defg", nil)
	checkTxs(t, p.Take(2, 1000), "ab")
	checkTxs(t, p.Take(100, size-1), "")
	checkTxs(t, p.Take(100, 3*size), "cde")
	if count, bytes := p.Size(); count != 2 || bytes != 2*size {
		t.Errorf("%d transactions of %d bytes are left", count, bytes)
	}
	checkTxs(t, p.Close(), "fg")
	checkAdd(t, p, "h", ErrClosed)
	if !p.Empty() {
		t.Error("a closed pool is not empty")
	}
}

func TestBatchIsAcceptedWholeOrNotAtAll(t *testing.T) {
	for name, p := range map[string]*Pool{"count": New(3, 1000), "bytes": New(100, 3*size)} {
		t.Run(name, func(t *testing.T) {
			checkAdd(t, p, "ab", nil)
			checkAdd(t, p, "xy", ErrFull)
			hadRoom := p.HasRoom(size)
			checkAdd(t, p, "c", nil)
			if !hadRoom || p.HasRoom(size) {
				t.Errorf("room before the last place was taken: %t, and after: %t", hadRoom, p.HasRoom(size))
			}
			checkTxs(t, p.Take(100, 1000), "abc")
			checkAdd(t, p, "large", nil) // an empty pool takes any batch
			checkAdd(t, p, "z", ErrFull)
		})
	}
}

func TestFilledSignalsTheFirstTransaction(t *testing.T) {
	p := New(100, 1000)
	for _, step := range []struct {
		add     string
		signals int
	}{{"", 0}, {"a", 1}, {"b", 0}} {
		checkAdd(t, p, step.add, nil)
		if got := len(p.Filled()); got != step.signals {
			t.Fatalf("after %q: %d signals", step.add, got)
		} else if got > 0 {
			<-p.Filled()
		}
	}
}

func TestNothingAcceptedIsLostToClose(t *testing.T) {
	p := New(50, 1000)
	var accepted atomic.Int64
	var clients sync.WaitGroup
	for range 4 {
		clients.Go(func() {
			for range 1000 {
				if p.Add(letters("ab")) == nil {
					accepted.Add(2)
				}
			}
		})
	}
	<-p.Filled()
	taken := len(p.Take(7, 1000)) + len(p.Close())
	clients.Wait()
	if int64(taken) != accepted.Load() {
		t.Errorf("accepted %d, and gave out %d", accepted.Load(), taken)
	}
}

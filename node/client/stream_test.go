package client

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/apiwire"
)

// encodeFrame writes a commit as docs/api.md says.
func encodeFrame(c Commit) []byte {
	var body []byte
	for _, tx := range c.Transactions {
		body = binary.BigEndian.AppendUint32(append(body, tx.Digest[:]...), uint32(len(tx.Data)))
		body = append(body, tx.Data...)
	}
	if len(c.NextCommittee)+len(c.Results) > 0 {
		body = binary.BigEndian.AppendUint16(body, uint16(len(c.NextCommittee)))
	}
	if len(c.NextCommittee) > 0 {
		body = append(body, c.StateDigest[:]...)
	}
	for _, m := range c.NextCommittee {
		key := m.ID[len(m.ID)-32:] // an Ed25519 peer ID ends in its key
		body = binary.BigEndian.AppendUint64(append(body, key...), uint64(m.Stake))
	}
	for _, r := range c.Results {
		body = r.AppendTo(body)
	}
	frame := binary.BigEndian.AppendUint64(nil, uint64(c.Index))
	frame = binary.BigEndian.AppendUint64(frame, uint64(c.Epoch))
	frame = binary.BigEndian.AppendUint64(frame, uint64(c.Timestamp))
	frame = binary.BigEndian.AppendUint32(append(frame, c.Digest[:]...), uint32(len(c.Transactions)))
	return append(binary.BigEndian.AppendUint64(frame, uint64(len(body))), body...)
}

func frameAt(index int) []byte {
	return encodeFrame(Commit{Index: block.Index(index), Transactions: []Transaction{{Data: []byte("data")}}})
}

// collect reads a stream to its end, and cancels it after n commits.
func collect(t *testing.T, c *Client, from block.Index, n int) (indexes []block.Index, last error) {
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	defer cancel()
	for commit, err := range c.Stream(ctx, from) {
		if last = err; err == nil {
			indexes = append(indexes, commit.Index)
		}
		if len(indexes) == n {
			cancel()
		}
	}
	return indexes, last
}

func TestStreamResumesWithNoGapOrRepeat(t *testing.T) {
	var connections atomic.Int64
	c, _ := serve(t, func(w http.ResponseWriter, r *http.Request) {
		from, _ := strconv.Atoi(r.FormValue("from"))
		w.Header().Set("Content-Type", apiwire.BinaryStreamType)
		switch connections.Add(1) {
		case 2:
			w.WriteHeader(http.StatusServiceUnavailable)
		case 3:
			panic(http.ErrAbortHandler)
		default:
			_, _ = w.Write(slices.Concat(frameAt(from), frameAt(from+1), frameAt(from + 2)[:frameHeaderBytes+3]))
		}
	})
	got, err := collect(t, c, 4, 5)
	if !slices.Equal(got, []block.Index{4, 5, 6, 7, 8}) || !errors.Is(err, context.Canceled) {
		t.Errorf("got %v and %v", got, err)
	}
}

func TestStreamEndsOnWhatCannotMend(t *testing.T) {
	c, server := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", apiwire.BinaryStreamType)
		_, _ = w.Write(slices.Concat(frameAt(1), frameAt(3)))
	})
	if got, err := collect(t, c, 1, 9); len(got) != 1 || !errors.Is(err, ErrProtocol) {
		t.Errorf("a gap gave %v and %v", got, err)
	}
	server.Close()
	if _, err := collect(t, c, 1, 9); err == nil || errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("an absent node gave %v", err)
	}
}

func FuzzFrame(f *testing.F) {
	f.Add(frameAt(1))
	f.Add(encodeFrame(Commit{}))
	f.Add(encodeFrame(Commit{
		NextCommittee: []block.Member{{ID: block.NewSigner([32]byte{}).ID(), Stake: 1}},
		Results:       []*block.Result{{Failure: "no", Spent: []block.Input{{}}, Outputs: []block.Object{{Data: []byte("data")}}}},
	}))
	f.Add(append(make([]byte, frameHeaderBytes-1), 2, 0, 0)) // an empty checkpoint
	f.Add(bytes.Repeat([]byte{0xff}, frameHeaderBytes))
	f.Fuzz(func(t *testing.T, raw []byte) {
		r := bytes.NewReader(raw)
		commit, err := new(frameDecoder).read(r)
		if read := raw[:len(raw)-r.Len()]; err == nil && !bytes.Equal(encodeFrame(commit), read) {
			t.Fatalf("decoded %x as %+v", read, commit)
		}
	})
}

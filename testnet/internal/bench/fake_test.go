package bench

import (
	"encoding/binary"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"
)

// fakeNode makes a commit of each batch. It serves one stream.
type fakeNode struct {
	// delay is the time from a batch's arrival to its commit.
	delay time.Duration
	// stall holds up every batch until that long after the node's start.
	stall time.Duration
	// code, if set, refuses every batch.
	code int
	// commit, if set, changes which stamps a batch's commit holds.
	commit func(stamps [][]byte) [][]byte
}

type fakeCommit struct {
	at     time.Time
	stamps [][]byte
}

func (n fakeNode) start(t *testing.T) string {
	opens := time.Now().Add(n.stall)
	commits := make(chan fakeCommit, 1<<14)
	mux := http.NewServeMux()
	mux.HandleFunc("GET /v1/status", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"network":"%064x"}`, 1)
	})
	mux.HandleFunc("POST /v1/transactions/batch", func(w http.ResponseWriter, r *http.Request) {
		time.Sleep(time.Until(opens))
		body, err := io.ReadAll(r.Body)
		if err != nil {
			return
		}
		if n.code != 0 {
			http.Error(w, `{"error":"refused"}`, n.code)
			return
		}
		var stamps [][]byte
		for ; len(body) > 0; body = body[4+binary.BigEndian.Uint32(body):] {
			stamps = append(stamps, body[4:4+stampBytes])
		}
		fmt.Fprintf(w, `{"accepted":%d}`, len(stamps))
		if n.commit != nil {
			stamps = n.commit(stamps)
		}
		commits <- fakeCommit{time.Now().Add(n.delay), stamps}
	})
	mux.HandleFunc("GET /v1/commits/stream", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/vnd.mysticeti.commits")
		for index := uint64(1); http.NewResponseController(w).Flush() == nil; index++ {
			select {
			case <-r.Context().Done():
				return
			case c := <-commits:
				time.Sleep(time.Until(c.at))
				_, _ = w.Write(c.frame(index))
			}
		}
	})
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	return server.URL
}

func (c fakeCommit) frame(index uint64) []byte {
	frame := append(binary.BigEndian.AppendUint64(nil, index), make([]byte, 8+8+32)...)
	frame = binary.BigEndian.AppendUint32(frame, uint32(len(c.stamps)))
	frame = binary.BigEndian.AppendUint64(frame, uint64(len(c.stamps)*(32+4+stampBytes)))
	for _, s := range c.stamps {
		frame = append(binary.BigEndian.AppendUint32(append(frame, make([]byte, 32)...), stampBytes), s...)
	}
	return frame
}

package web

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// refreshInterval is the least time between two states, however many ask.
const refreshInterval = 250 * time.Millisecond

// Reading is the node at one moment.
type Reading struct {
	Status client.Status
	// Problem is why the node is not ready, or nil.
	Problem error
	Closing bool
	Pool    int
	Peers   []peer.ID
	// Survey is nil if the replica was too busy to answer.
	Survey *replica.Survey
}

// Encoded is the JSON of a [State], plain and compressed. Viewers share it, so
// nobody may change it.
type Encoded struct{ JSON, Gzip []byte }

// Board makes the state that all viewers share. It is safe for concurrent use.
type Board struct {
	genesis  *genesis.Genesis
	recorder *Recorder
	read     func() Reading

	mu      sync.Mutex // held while a state is made, so that the others wait for it
	survey  *replica.Survey
	encoded Encoded
	expires time.Time
	zipper  *gzip.Writer
}

// NewBoard returns a board that calls read for each new state.
func NewBoard(g *genesis.Genesis, r *Recorder, read func() Reading) *Board {
	return &Board{genesis: g, recorder: r, read: read}
}

// State returns a state that is at most a moment old.
func (b *Board) State() (Encoded, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if time.Now().Before(b.expires) {
		return b.encoded, nil
	}
	encoded, err := b.encode(b.compose(b.read()))
	if err == nil {
		b.encoded, b.expires = encoded, time.Now().Add(refreshInterval)
	}
	return encoded, err
}

func (b *Board) compose(r Reading) State {
	protocol := b.genesis.Protocol
	s := State{
		Status: r.Status, Name: b.genesis.Name, Closing: r.Closing, Pool: r.Pool,
		EpochMillis: protocol.EpochMillis, Scored: protocol.ReputationRounds > 0, Validators: []Validator{}, Rounds: []Round{},
	}
	if r.Problem != nil {
		s.Problem = r.Problem.Error()
	}
	vertices := b.recorder.fill(&s, time.Now())
	if r.Survey != nil { // or else the last one serves: a stuck node is worth looking at
		b.survey = r.Survey
	}
	if b.survey == nil {
		return s
	}
	s.Quorum, s.Rounds = b.survey.Committee.Quorum(), draw(vertices, *b.survey)
	for a, m := range b.survey.Committee.Members() {
		seat := b.survey.Seats[a]
		s.Validators = append(s.Validators, Validator{
			ID: m.ID, Stake: m.Stake, Round: seat.Round, Lag: b.survey.Round.Minus(seat.Round), Score: seat.Score,
			Leads: seat.Leads, Committed: seat.Committed, Skipped: seat.Skipped, Link: r.link(m.ID),
		})
	}
	return s
}

func (r *Reading) link(id peer.ID) string {
	switch {
	case id == r.Status.PeerID:
		return "self"
	case slices.Contains(r.Peers, id):
		return "connected"
	}
	return "disconnected"
}

func (b *Board) encode(s State) (Encoded, error) {
	plain, err := json.Marshal(s)
	if err != nil {
		return Encoded{}, err
	}
	if b.zipper == nil {
		b.zipper, _ = gzip.NewWriterLevel(nil, gzip.BestSpeed) // the level is valid
	}
	var zipped bytes.Buffer
	b.zipper.Reset(&zipped)
	_, err = b.zipper.Write(plain)
	err = errors.Join(err, b.zipper.Close())
	return Encoded{plain, zipped.Bytes()}, err
}

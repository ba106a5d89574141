package faulty

import (
	"fmt"
	"time"

	pb "github.com/libp2p/go-libp2p-pubsub/pb"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// The member subscribes to the rounds from one stride below the validators' to
// three above, and to the first stride of the next epoch.
const stride block.Round = 128

// epoch is what the member knows of one epoch.
type epoch struct {
	layers
	self block.Author
	last block.Ref // our latest block; at first our genesis block
	// commit is the validators' highest vote, and closing whether any has set the epoch-change bit.
	commit  block.CommitVote
	closing bool
	// heardAt is when the latest block came, and workAt the latest with transactions.
	heardAt, workAt time.Time
	topics          map[string]bool

	schedule *schedule // nil unless the behaviour needs it
	led      int       // the rounds that we have led since turning
}

// seat takes an epoch's committee to be that of genesis: the bench never changes it.
func (m *Member) seat(number block.Epoch) (*block.Committee, block.Author, error) {
	first, err := m.home.Genesis.Committee()
	if err != nil {
		return nil, 0, err
	}
	self, seated := first.Author(m.signer.ID())
	if !seated {
		return nil, 0, fmt.Errorf("the key of %s has no seat in its genesis", m.home.Dir)
	}
	committee, err := block.NewCommittee(first.Network(), number, first.Members())
	return committee, self, err
}

func (m *Member) startEpoch(number block.Epoch) error {
	committee, self, err := m.seat(number)
	if err != nil {
		return err
	}
	e := &epoch{layers: layers{committee: committee}, self: self, last: block.Ref{Author: self}}
	if m.turned.needsSchedule() {
		e.schedule = newSchedule(committee, m.home.Genesis.Protocol)
	}
	var old map[string]bool
	if m.epoch != nil {
		old = m.epoch.topics
	}
	m.epoch = e
	m.subscribe(old)
	return nil
}

func (m *Member) hear(b heard) error {
	if b.Epoch > m.epoch.committee.Epoch() {
		if err := m.startEpoch(b.Epoch); err != nil {
			return err
		}
	}
	e := m.epoch
	if b.Epoch < e.committee.Epoch() || int(b.Author) >= e.committee.Size() {
		return nil
	}
	if e.schedule != nil {
		if err := e.schedule.add(b.raw); err != nil {
			return err
		}
	}
	if m.validator(e.committee.ID(b.Author)) == nil {
		return nil // another faulty member's
	}
	m.others.add(b)
	before := e.top
	e.heardAt = time.Now()
	e.add(b, e.heardAt)
	if b.txs > 0 {
		e.workAt = e.heardAt
	}
	if b.Commit.Index > e.commit.Index {
		e.commit = b.Commit
	}
	e.closing = e.closing || b.EpochChange
	if e.top/stride > before/stride {
		m.subscribe(e.topics)
	}
	return nil
}

// subscribe tells the validators how the topics that the member wants differ from the old ones.
func (m *Member) subscribe(old map[string]bool) {
	e := m.epoch
	number, low := e.committee.Epoch(), (e.top / stride * stride).Minus(stride)
	e.topics = map[string]bool{}
	for r := range 4 * stride {
		e.topics[m.names.roundTopic(number, low+r)] = true
	}
	for r := range stride {
		e.topics[m.names.roundTopic(number+1, r)] = true
	}
	var rpc pb.RPC
	for topic := range old {
		if !e.topics[topic] {
			rpc.Subscriptions = append(rpc.Subscriptions, subscription(topic, false))
		}
	}
	for topic := range e.topics {
		if !old[topic] {
			rpc.Subscriptions = append(rpc.Subscriptions, subscription(topic, true))
		}
	}
	raw := delimited(&rpc)
	for _, v := range m.validators {
		v.rounds.offer(raw)
	}
}

package faulty

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"encoding/binary"
	"io"
	"slices"
	"sync"

	dhtpb "github.com/libp2p/go-libp2p-kad-dht/pb"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

const (
	// farRound is past any validator's horizon, so a block of it is never a twin.
	farRound block.Round = 1 << 40
	// floodTxs is the transactions in a forwarded batch, and in a block of junk.
	floodTxs = 64
	// invalidEvery is how often a request is malformed, which ends its stream with a reset.
	invalidEvery = 8
)

// junk makes the messages of a flood. It is safe for concurrent use.
type junk struct {
	m              *Member
	garbage        []byte
	data, forged   []block.Tx
	mu             sync.Mutex
	far, misSigned heard // blocks of ours, renewed with the epoch
}

func newJunk(m *Member) *junk {
	network := m.home.Genesis.ID()
	return &junk{m: m, garbage: noise(1 << 10), data: fullPayloads(network)[0][:floodTxs], forged: forgedPayloads(network)[0][:floodTxs]}
}

// ownBlocks returns a well-signed block far ahead, with invented parents, and one whose signature is bad.
func (j *junk) ownBlocks(epoch block.Epoch) (far, misSigned []byte) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.far.Header == nil || j.far.Epoch < epoch {
		committee, self, _ := j.m.seat(epoch) // it has succeeded for epoch 0
		d := block.Draft{Round: farRound, Parents: []block.Ref{{Author: self}}, Txs: j.data}
		for _, v := range j.m.validators {
			author, _ := committee.Author(v.ID)
			d.Parents = append(d.Parents, block.Ref{Round: farRound - 1, Author: author})
		}
		b, err := j.m.signer.Sign(committee, d)
		if err != nil {
			panic(err) // the honest validators are a quorum
		}
		j.far = heard{Header: b.Header, raw: b.Bytes()}
		j.misSigned.raw = slices.Clone(b.Bytes())
		signature := b.Header.Bytes()[:ed25519.SignatureSize]
		j.misSigned.raw[bytes.Index(b.Bytes(), signature)+ed25519.SignatureSize/2] ^= 1
	}
	return j.far.raw, j.misSigned.raw
}

// block returns by turns a copy of a validator's block, our two, and bytes that are no block.
func (j *junk) block(turn int) []byte {
	latest := j.m.others.latest()
	far, misSigned := j.ownBlocks(latest.Epoch)
	return [...][]byte{latest.raw, far, misSigned, j.garbage}[turn%4]
}

// push returns blocks and statuses. The statuses ask for an answer, claim to be
// ahead, and name blocks that do not exist.
func (j *junk) push(turn int) []byte {
	if turn%2 == 0 {
		return frame(kindBlock, j.block(turn/2))
	}
	latest := j.m.others.latest()
	status := message.Status{Epoch: latest.Epoch, Ask: true}
	if turn%4 == 1 {
		status.Certified, status.Yours = latest.Commit.Index+claimedLead, latest.Header
		status.Latest = []block.Ref{{Round: latest.Round + 2, Author: latest.Author, Digest: block.Digest(noise(32))}}
	}
	return frame(kindStatus, status.Encode())
}

// gossip returns blocks on the topics of nearby rounds, which makes each a new
// message to the router, and subscriptions that come and go.
func (j *junk) gossip(turn int) []byte {
	latest := j.m.others.latest()
	if turn%5 == 4 {
		topic := j.m.names.roundTopic(latest.Epoch, farRound+block.Round(turn))
		return delimited(&pb.RPC{Subscriptions: []*pb.RPC_SubOpts{subscription(topic, true), subscription(topic, false), subscription("junk", true)}})
	}
	return publication(j.m.names.roundTopic(latest.Epoch, latest.Round+block.Round(turn/5%101)), j.block(turn%5))
}

// announcements returns messages for the commit topic, for use by one goroutine:
// a true range, that range under an index which its certificate does not prove, and garbage.
func (j *junk) announcements(ctx context.Context, v *validator) func(turn int) []byte {
	topic := string(j.m.names.protocol("commit/1"))
	var proven message.RecordRange
	return func(turn int) []byte {
		if proven.Certificate == nil {
			_ = v.ask(ctx, j.m.names.protocol("records/1"), request(0), func(r io.Reader) error { // until it works, only garbage is sent
				kind, body, err := readFrame(r)
				if err == nil && kind == kindRecordRange {
					proven, err = message.DecodeRecordRange(body)
				}
				return err
			})
		}
		switch {
		case turn%4 == 0:
			return delimited(&pb.RPC{Subscriptions: []*pb.RPC_SubOpts{subscription(topic, true)}})
		case turn%4 == 1 || proven.Certificate == nil:
			return publication(topic, binary.BigEndian.AppendUint64(slices.Clip(j.garbage), uint64(turn)))
		}
		r := proven
		r.Earliest = block.Index(turn) // makes it a new message
		if turn%4 == 3 {
			record := *r.Certificate.Record()
			record.Index += block.Index(farRound)
			r.Records = []*block.Record{record.Seal()}
			r.Certificate = &block.Certificate{Records: r.Records, Headers: r.Certificate.Headers}
		}
		return publication(topic, r.Encode())
	}
}

func (j *junk) lookup(turn int) []byte {
	if turn%invalidEvery == invalidEvery-1 {
		return j.garbage
	}
	return delimited(dhtpb.NewMessage(dhtpb.Message_FIND_NODE, []byte(j.m.signer.ID()), 0))
}

// requests returns the requests of each protocol that has them. The valid ones ask for as much as they can.
func (j *junk) requests() map[protocol.ID]func(turn int) []byte {
	byTurns := func(valid ...[]byte) func(int) []byte {
		return j.orInvalid(func(turn int) []byte { return valid[turn%len(valid)] })
	}
	name := j.m.names.protocol
	return map[protocol.ID]func(int) []byte{
		"/mysticeti/genesis/1": byTurns(request()),
		name("blocks/1"):       j.orInvalid(j.blockRequest),
		name("commits/1"):      byTurns(frame(kindCommitRequest, binary.BigEndian.AppendUint64(nil, 1))),
		name("epochs/1"):       byTurns(request(0)),
		name("records/1"):      byTurns(request(1), request(0)),
		name("snapshot/1"):     byTurns(request(0, 0), request(0, 1)),
		name("proof/1"):        j.orInvalid(j.proofRequest),
		name("forward/1"):      byTurns(forwarded(j.data), forwarded(j.forged)),
	}
}

func (j *junk) orInvalid(valid func(turn int) []byte) func(int) []byte {
	return func(turn int) []byte {
		request := valid(turn)
		if turn%invalidEvery == invalidEvery-1 {
			return frame(request[0], j.garbage[:7])
		}
		return request
	}
}

func (j *junk) blockRequest(int) []byte {
	var r message.BlockRequest
	for _, b := range j.m.others.all() {
		r.Epoch, r.Blocks = b.Epoch, append(r.Blocks, b.Ref)
	}
	return frame(kindBlockRequest, r.Encode())
}

// proofRequest has a validator search a recent commit for a transaction that is not in it.
func (j *junk) proofRequest(int) []byte {
	const uncertified = 16
	index := max(j.m.others.latest().Commit.Index, uncertified+1) - uncertified
	return request(uint64(index), 0, 0, 0, 0)
}

// request returns the frame of some numbers. Four of them make a digest.
func request(numbers ...uint64) []byte {
	var body []byte
	for _, n := range numbers {
		body = binary.BigEndian.AppendUint64(body, n)
	}
	return frame(kindRequest, body)
}

func forwarded(txs []block.Tx) []byte {
	var list message.Transactions
	for _, tx := range txs {
		list = append(list, tx.Bytes)
	}
	return frame(kindTransactions, list.Encode())
}

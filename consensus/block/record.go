package block

import (
	"fmt"

	"google.golang.org/protobuf/proto"

	"github.com/mysticeti-go/mysticeti/consensus/internal/pb"
	"github.com/mysticeti-go/mysticeti/consensus/internal/wire"
)

const recordDomain = "mysticeti/commit\x00"

// Record is what validators agree on about one commit. Records form a hash
// chain that starts at the network ID.
type Record struct {
	Index     Index
	Epoch     Epoch
	Previous  Digest
	Leader    Ref
	Timestamp Timestamp
	// BlocksRoot is the Merkle root over the references of the blocks delivered.
	BlocksRoot Digest
	// EffectsRoot is the Merkle root over the results of the checkpoint.
	EffectsRoot Digest
	// End is set in an epoch's last record alone.
	End *EpochEnd
	// Digest is set by [Record.Seal] and [DecodeRecord].
	Digest Digest

	raw []byte
}

// EpochEnd is what an epoch hands to the next.
type EpochEnd struct {
	Committee []Member
	State     Digest
}

// Seal encodes and hashes the record. The members of End must be valid.
func (r Record) Seal() *Record {
	m := &pb.Record{
		Index: uint64(r.Index), Epoch: uint64(r.Epoch), Previous: r.Previous[:], Leader: AppendRefs(nil, r.Leader),
		TimestampMs: uint64(r.Timestamp), BlocksRoot: r.BlocksRoot[:], EffectsRoot: r.EffectsRoot[:],
	}
	if r.End != nil {
		m.StateDigest = r.End.State[:]
		for _, member := range r.End.Committee {
			key, err := PublicKey(member.ID)
			if err != nil {
				panic(err)
			}
			m.NextCommittee = append(m.NextCommittee, &pb.Member{PublicKey: key[:], Stake: uint64(member.Stake)})
		}
	}
	r.raw = wire.Marshal(m)
	r.Digest = Sum(recordDomain, r.raw)
	return &r
}

// Bytes returns the encoded record.
func (r *Record) Bytes() []byte { return r.raw }

// Vote returns the commit vote that names this record.
func (r *Record) Vote() CommitVote { return CommitVote{r.Index, r.Digest} }

// Follows reports whether r is the record right after previous.
func (r *Record) Follows(previous *Record) bool {
	return r.Index == previous.Index+1 && r.Previous == previous.Digest
}

// DecodeRecord reads what [Record.Bytes] returns.
func DecodeRecord(raw []byte) (*Record, error) {
	if len(raw) > maxRecordBytes {
		return nil, fmt.Errorf("%w: record of %d bytes, limit %d", ErrOversized, len(raw), maxRecordBytes)
	}
	var m pb.Record
	if err := proto.Unmarshal(raw, &m); err != nil {
		return nil, fmt.Errorf("%w: record: %w", ErrMalformed, err)
	}
	var digests digestReader
	r := &Record{
		Index: Index(m.Index), Epoch: Epoch(m.Epoch), Previous: digests.read(m.Previous), Timestamp: Timestamp(m.TimestampMs),
		BlocksRoot: digests.read(m.BlocksRoot), EffectsRoot: digests.read(m.EffectsRoot), Digest: Sum(recordDomain, raw), raw: raw,
	}
	if len(m.NextCommittee) > 0 {
		r.End = &EpochEnd{State: digests.read(m.StateDigest)}
	}
	if digests.bad || m.Index == 0 || len(m.Leader) != RefSize || len(m.NextCommittee) > MaxValidators {
		return nil, fmt.Errorf("%w: a record field is out of range", ErrMalformed)
	}
	r.Leader = readRef(m.Leader)
	for _, member := range m.NextCommittee {
		id, err := PeerID(member.PublicKey)
		if err != nil {
			return nil, fmt.Errorf("%w: next committee: %w", ErrMalformed, err)
		}
		r.End.Committee = append(r.End.Committee, Member{id, Stake(member.Stake)})
	}
	return r, nil
}

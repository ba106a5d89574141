package message

import (
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/internal/pb"
	"github.com/mysticeti-go/mysticeti/consensus/internal/wire"
)

// MaxStatusBytes is the size of the largest encoded Status.
const MaxStatusBytes = 16 << 10

// Status says how far its sender has come. Nodes exchange it when they
// connect, when an epoch starts, and whenever they stall.
type Status struct {
	Epoch block.Epoch
	// Certified is the sender's latest commit that it holds a certificate for.
	Certified block.Index
	// Ask requests a Status in return.
	Ask bool
	// Latest is the sender's highest block of each author. It can serve them all.
	// An answer puts first the history that the asker lacks, parents before
	// children. An announcement names only blocks that the sender is about to link.
	Latest []block.Ref
	// Yours is the highest block of this epoch that the sender has seen the
	// receiver sign, or nil.
	Yours *block.Header
	// Earliest is the first commit that the sender still serves.
	Earliest block.Index
	// Missed names the authors whose blocks the sender keeps having to fetch.
	Missed block.AuthorSet
}

// Encode returns the wire form.
func (s Status) Encode() []byte {
	m := &pb.Status{
		Epoch: uint64(s.Epoch), Certified: uint64(s.Certified), Earliest: uint64(s.Earliest),
		Ask: s.Ask, Latest: block.AppendRefs(nil, s.Latest...),
	}
	if s.Yours != nil {
		m.Yours = s.Yours.Bytes()
	}
	for a := range s.Missed.All() {
		m.Missed = append(m.Missed, byte(a))
	}
	return wire.Marshal(m)
}

// DecodeStatus reads what [Status.Encode] returns.
func DecodeStatus(raw []byte) (Status, error) {
	var m pb.Status
	if err := unmarshal("status", raw, MaxStatusBytes, &m); err != nil {
		return Status{}, err
	}
	s := Status{Epoch: block.Epoch(m.Epoch), Certified: block.Index(m.Certified), Earliest: block.Index(m.Earliest), Ask: m.Ask}
	for _, a := range m.Missed {
		s.Missed.Add(block.Author(a))
	}
	var err error
	s.Latest, err = block.DecodeRefs(m.Latest, block.MaxValidators)
	if err != nil {
		return Status{}, err
	}
	if len(m.Yours) > 0 {
		s.Yours, err = block.DecodeHeader(m.Yours)
		if err != nil {
			return Status{}, err
		}
	}
	return s, nil
}

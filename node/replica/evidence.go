package replica

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Evidence is the first pair of twins that we saw a validator sign. It is kept
// for ever.
type Evidence struct {
	ID peer.ID
	consensus.Equivocation
}

func (r *Replica) accuse(twins consensus.Equivocation) {
	id := r.epoch.committee.ID(twins.First.Author)
	if slices.ContainsFunc(r.evidence, func(e Evidence) bool { return e.ID == id }) {
		return
	}
	r.evidence = append(r.evidence, Evidence{id, twins})
	first := twins.First.Bytes()
	r.put(prefixEvidence+id.String(), slices.Concat(binary.BigEndian.AppendUint16(nil, uint16(len(first))), first, twins.Second.Bytes()))
}

func (r *Replica) loadEvidence(key string, value []byte) error {
	id, err := peer.Decode(key[len(prefixEvidence):])
	if err != nil || len(value) < 2 || int(binary.BigEndian.Uint16(value)) > len(value)-2 {
		return fmt.Errorf("key %q holds no evidence", key)
	}
	split := 2 + int(binary.BigEndian.Uint16(value))
	e := Evidence{ID: id}
	if e.First, err = block.DecodeHeader(value[2:split]); err != nil {
		return err
	}
	if e.Second, err = block.DecodeHeader(value[split:]); err != nil {
		return err
	}
	r.evidence = append(r.evidence, e)
	return nil
}

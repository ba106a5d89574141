package replica

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

// Evidence is the first pair of twins that we saw a validator sign. It is kept
// for ever.
type Evidence struct {
	ID peer.ID
	consensus.Equivocation
}

// dossier holds the evidence, in memory and on disk.
type dossier struct {
	state    *fpc.State
	evidence []Evidence
}

func (d *dossier) accuse(id peer.ID, twins consensus.Equivocation) {
	if slices.ContainsFunc(d.evidence, func(e Evidence) bool { return e.ID == id }) {
		return
	}
	d.evidence = append(d.evidence, Evidence{id, twins})
	first := twins.First.Bytes()
	d.state.Put(prefixEvidence+id.String(), slices.Concat(binary.BigEndian.AppendUint16(nil, uint16(len(first))), first, twins.Second.Bytes()))
}

func (d *dossier) load(key string, value []byte) error {
	id, err := peer.Decode(key[len(prefixEvidence):])
	if err != nil || len(value) < 2 || int(binary.BigEndian.Uint16(value)) > len(value)-2 {
		return fmt.Errorf("key %q holds no evidence", key)
	}
	split := 2 + int(binary.BigEndian.Uint16(value))
	e := Evidence{ID: id}
	e.First, err = block.DecodeHeader(value[2:split])
	if err != nil {
		return err
	}
	e.Second, err = block.DecodeHeader(value[split:])
	if err != nil {
		return err
	}
	d.evidence = append(d.evidence, e)
	return nil
}

package node

import (
	"errors"
	"math"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/replica"
	"github.com/mysticeti-go/mysticeti/p2p"
)

// services answers followers and light clients. It runs on the network's
// goroutines, and reads only the store.
type services struct{ *Node }

func (s services) ServeGenesis() []byte { return s.genesisFile }

func (s services) ServeEpochs(from block.Epoch) (ends []*block.Certificate, _ error) {
	for bytes := 0; len(ends) < message.MaxEpochs; from++ {
		end, err := s.store.EpochEnd(from)
		if errors.Is(err, replica.ErrNotFound) {
			break
		} else if err != nil {
			return nil, err
		}
		if bytes += len(end.Encode()); bytes > message.MaxEpochsBytes/2 && len(ends) > 0 {
			break
		}
		ends = append(ends, end)
	}
	return ends, nil
}

func (s services) ServeRecords(from block.Index) (message.RecordRange, error) {
	var r message.RecordRange
	if from == 0 {
		latest, err := s.store.CertificateUpTo(math.MaxUint64)
		if err == nil {
			r.Records, r.Certificate = []*block.Record{latest.Record()}, latest
		} else if !errors.Is(err, replica.ErrNotFound) {
			return r, err
		}
	} else {
		commits, err := replica.ServeCommits(s.store, from)
		if err != nil {
			return r, err
		}
		for _, c := range commits.Commits {
			r.Records = append(r.Records, c.Record)
		}
		r.Certificate = commits.Certificate
	}
	r.Earliest = s.store.Earliest() // last, so that it explains a range that has just gone
	return r, nil
}

func (s services) ServePart(epoch block.Epoch, part uint64) ([]byte, error) {
	raw, err := fpc.ReadPart(s.store, epoch, part)
	return raw, unavailable(err)
}

func (s services) ServeProof(index block.Index, tx block.Digest) (_ message.Proof, err error) {
	if index == 0 {
		if index, err = fpc.ReadReceipt(s.store, tx); err != nil {
			return message.Proof{}, unavailable(err)
		}
	}
	commit, err := s.store.Delivery(index)
	if err != nil {
		return message.Proof{}, unavailable(err)
	}
	proof, ok := message.Prove(commit, tx)
	if !ok {
		return message.Proof{}, p2p.ErrUnavailable
	}
	return proof, nil
}

func unavailable(err error) error {
	if errors.Is(err, replica.ErrNotFound) {
		return p2p.ErrUnavailable
	}
	return err
}

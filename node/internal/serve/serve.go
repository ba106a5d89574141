package serve

import (
	"errors"
	"log/slog"
	"math"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/internal/store"
	"github.com/mysticeti-go/mysticeti/node/replica"
	"github.com/mysticeti-go/mysticeti/p2p"
)

// Server is the half of a [p2p.Handler] and of [p2p.Services] that answers
// requests. It is safe for concurrent use.
type Server struct {
	store       *store.Reader
	genesisFile []byte
	log         *slog.Logger
}

// New returns a server of a store and its encoded genesis.
func New(disk *store.Reader, genesisFile []byte, log *slog.Logger) *Server {
	return &Server{store: disk, genesisFile: genesisFile, log: log}
}

// ServeBlocks sends those of the requested blocks that the store has.
func (s *Server) ServeBlocks(req message.BlockRequest, send func([]byte) error) error {
	for _, ref := range req.Blocks {
		raw, err := s.store.Block(req.Epoch, ref)
		if errors.Is(err, replica.ErrNotFound) {
			continue
		} else if err != nil {
			s.log.Error("cannot read a block", "block", ref, "error", err)
			return err
		}
		if err := send(raw); err != nil {
			return err
		}
	}
	return nil
}

// ServeCommits returns certified commits from an index on.
func (s *Server) ServeCommits(from block.Index) (message.CommitRange, error) {
	return replica.ServeCommits(s.store, from)
}

// ServeGenesis returns the genesis file.
func (s *Server) ServeGenesis() []byte { return s.genesisFile }

// ServeEpochs returns the last certificate of each epoch that has ended, from one on.
func (s *Server) ServeEpochs(from block.Epoch) (ends []*block.Certificate, _ error) {
	for bytes := 0; len(ends) < message.MaxEpochs; from++ {
		end, err := s.store.EpochEnd(from)
		if errors.Is(err, replica.ErrNotFound) {
			break
		} else if err != nil {
			return nil, err
		}
		bytes += len(end.Encode())
		if bytes > message.MaxEpochsBytes/2 && len(ends) > 0 {
			break
		}
		ends = append(ends, end)
	}
	return ends, nil
}

// ServeRecords returns certified records from an index on, or for 0 just the latest.
func (s *Server) ServeRecords(from block.Index) (message.RecordRange, error) {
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

// ServePart returns a part of an epoch's snapshot.
func (s *Server) ServePart(epoch block.Epoch, part uint64) ([]byte, error) {
	raw, err := fpc.ReadPart(s.store, epoch, part)
	return raw, unavailable(err)
}

// ServeProof proves that a transaction is in a commit. For index 0 it looks up
// a signed transaction's commit.
func (s *Server) ServeProof(index block.Index, tx block.Digest) (_ message.Proof, err error) {
	if index == 0 {
		index, err = fpc.ReadReceipt(s.store, tx)
		if err != nil {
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

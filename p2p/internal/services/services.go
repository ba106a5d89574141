// Package services answers the requests that anyone may make: for the genesis file,
// epochs, records, parts of a snapshot and proofs, and to forward transactions.
//
// Each is one frame on a new stream, answered with one frame or a refusal. [wire.Client]
// is the other end. A request opens no link, so the node never hears of a light client as a peer.
package services

import (
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/p2p/internal/admission"
	"github.com/mysticeti-go/mysticeti/p2p/internal/budget"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// Source is what the node does for a request. Package p2p documents its methods.
type Source interface {
	Forwarded(from peer.ID, txs [][]byte) error
	ServeGenesis() []byte
	ServeEpochs(from block.Epoch) ([]*block.Certificate, error)
	ServeRecords(from block.Index) (message.RecordRange, error)
	ServePart(epoch block.Epoch, part uint64) ([]byte, error)
	ServeProof(index block.Index, tx block.Digest) (message.Proof, error)
}

// Relayer is a [Source] that may pass forwarded transactions on to another peer
// instead of taking them. If it did, its error is the answer.
type Relayer interface {
	Relay(from peer.ID, txs [][]byte) (relayed bool, err error)
}

// Config is what the services need of the node.
type Config struct {
	Network block.Digest
	Source  Source
	Members *budget.Members
	Guard   *admission.Guard
	Log     *slog.Logger
}

type server struct {
	cfg  Config
	host host.Host
}

// errServing stands in for an error whose text, such as a path, is not for peers.
var errServing = errors.New("the node failed to answer")

// Serve answers every service on a host.
func Serve(h host.Host, cfg Config) {
	sv := &server{cfg, h}
	const word = wire.NumberBytes
	number, source := binary.BigEndian.Uint64, cfg.Source
	sv.handleQuery(wire.Genesis, 0, wire.KindGenesis, func([]byte) ([]byte, error) {
		return source.ServeGenesis(), nil
	})
	sv.handleQuery(wire.Epochs, word, wire.KindEpochs, func(req []byte) ([]byte, error) {
		certificates, err := source.ServeEpochs(block.Epoch(number(req)))
		return wire.Encoded(message.Epochs(certificates[:min(len(certificates), message.MaxEpochs)]), err)
	})
	sv.handleQuery(wire.Records, word, wire.KindRecordRange, func(req []byte) ([]byte, error) {
		return wire.Encoded(source.ServeRecords(block.Index(number(req))))
	})
	sv.handleQuery(wire.Snapshot, 2*word, wire.KindPart, func(req []byte) ([]byte, error) {
		return source.ServePart(block.Epoch(number(req)), number(req[word:]))
	})
	sv.handleQuery(wire.Proof, word+len(block.Digest{}), wire.KindProof, func(req []byte) ([]byte, error) {
		return wire.Encoded(source.ServeProof(block.Index(number(req)), block.Digest(req[word:])))
	})
	sv.handleService(wire.Forward, sv.serveForward)
}

func (sv *server) handleService(service wire.Service, serve func(network.Stream) error) {
	guard := sv.cfg.Guard
	serve = guard.Request(serve)
	sv.host.SetStreamHandler(service.On(sv.cfg.Network), func(s network.Stream) {
		guard.InSlot(guard.Of(s.Conn().RemotePeer()).Serving, s, func() { guard.Finish(s, serve(guard.Meter(s))) })
	})
}

// handleQuery serves a request of a fixed size with one frame.
func (sv *server) handleQuery(service wire.Service, size int, kind wire.Kind, answer func(req []byte) ([]byte, error)) {
	sv.handleService(service, func(s network.Stream) error {
		req, err := wire.ReadFrame(s, wire.Request, wire.KindRequest)
		if err != nil {
			return err
		}
		if len(req.Body) != size {
			return fmt.Errorf("%w: %s request of %d bytes", block.ErrMalformed, service, len(req.Body))
		}
		f, start := wire.Frame{Kind: kind}, time.Now()
		err = sv.cfg.Guard.Work(s, func() (err error) {
			f.Body, err = answer(req.Body)
			return err
		})
		switch {
		case errors.Is(err, admission.ErrOverQuota):
			return err
		case errors.Is(err, wire.ErrUnavailable):
			f = wire.Refusal(err)
		case err != nil:
			sv.cfg.Log.Debug("cannot answer a peer", "service", service, "error", err)
			f = wire.Refusal(errServing)
		case !f.Fits():
			f = wire.Refusal(fmt.Errorf("an answer of %d bytes is too large to send", len(f.Body)))
		}
		bill, price := sv.cfg.Members.NewBill(s.Conn().RemotePeer()), servicePrice(start, f.Body)
		if f.Kind == wire.KindPart {
			bill.AddNamed(f.Kind, req.Body, price)
		} else {
			bill.AddWork(price)
		}
		bill.Settle()
		return wire.WriteFrame(s, f)
	})
}

func servicePrice(start time.Time, body []byte) time.Duration {
	return min(time.Since(start), budget.MaxServicePrice) + budget.PriceOfBytes(len(body))
}

func (sv *server) serveForward(s network.Stream) error {
	req, err := wire.ReadFrame(s, wire.Request, wire.KindTransactions)
	if err != nil {
		return err
	}
	from, start := s.Conn().RemotePeer(), time.Now()
	txs, err := message.DecodeTransactions(req.Body)
	if err != nil {
		return err
	}
	relayed := false
	if relayer, ok := sv.cfg.Source.(Relayer); ok {
		relayed, err = relayer.Relay(from, txs)
	}
	if relayed {
		start = time.Now() // waiting for the next peer is not work
	} else {
		err = sv.cfg.Guard.Work(s, func() error { return sv.cfg.Source.Forwarded(from, txs) })
	}
	sv.cfg.Members.Requests(from).Pay(servicePrice(start, req.Body))
	if err != nil {
		return wire.WriteFrame(s, wire.Refusal(err))
	}
	return wire.WriteFrame(s, wire.Frame{Kind: wire.KindAccepted})
}

package p2p

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// errServing stands in for an error whose text, such as a path, is not for peers.
var errServing = errors.New("the node failed to answer")

func (n *Network) handleServices() {
	const word = wire.NumberBytes
	number, services := binary.BigEndian.Uint64, n.cfg.Services
	n.handleQuery(wire.Genesis, 0, wire.KindGenesis, func([]byte) ([]byte, error) {
		return services.ServeGenesis(), nil
	})
	n.handleQuery(wire.Epochs, word, wire.KindEpochs, func(req []byte) ([]byte, error) {
		certificates, err := services.ServeEpochs(block.Epoch(number(req)))
		return encoded(message.Epochs(certificates[:min(len(certificates), message.MaxEpochs)]), err)
	})
	n.handleQuery(wire.Records, word, wire.KindRecordRange, func(req []byte) ([]byte, error) {
		return encoded(services.ServeRecords(block.Index(number(req))))
	})
	n.handleQuery(wire.Snapshot, 2*word, wire.KindPart, func(req []byte) ([]byte, error) {
		return services.ServePart(block.Epoch(number(req)), number(req[word:]))
	})
	n.handleQuery(wire.Proof, word+len(block.Digest{}), wire.KindProof, func(req []byte) ([]byte, error) {
		return encoded(services.ServeProof(block.Index(number(req)), block.Digest(req[word:])))
	})
	n.handleService(wire.Forward, n.serveForward)
}

func encoded[M interface{ Encode() []byte }](m M, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	return m.Encode(), nil
}

// handleService opens no link, so the Handler never hears of light clients.
func (n *Network) handleService(service wire.Service, serve func(network.Stream) error) {
	serve = n.quotas.request(serve)
	n.host.SetStreamHandler(service.On(n.cfg.Network), func(s network.Stream) {
		if !n.tasks.enter() {
			_ = s.Reset()
			return
		}
		defer n.tasks.leave()
		serving := n.quotas.of(s.Conn().RemotePeer()).serving
		if !serving.take() {
			n.metrics.refuse(refuseBusy)
			_ = s.Reset()
			return
		}
		defer serving.release()
		n.finish(s, serve(n.quotas.meter(s)))
	})
}

// handleQuery serves a request of a fixed size with one frame.
func (n *Network) handleQuery(service wire.Service, size int, kind wire.Kind, answer func(req []byte) ([]byte, error)) {
	n.handleService(service, func(s network.Stream) error {
		req, err := wire.ReadFrame(s, wire.Request, wire.KindRequest)
		if err != nil {
			return err
		}
		if len(req.Body) != size {
			return fmt.Errorf("%w: %s request of %d bytes", block.ErrMalformed, service, len(req.Body))
		}
		f, start := wire.Frame{Kind: kind}, time.Now()
		switch err := n.quotas.work(s, func() (err error) {
			f.Body, err = answer(req.Body)
			return err
		}); {
		case errors.Is(err, errOverQuota):
			return err
		case errors.Is(err, ErrUnavailable):
			f = wire.Refusal(err)
		case err != nil:
			n.log.Debug("cannot answer a peer", "service", service, "error", err)
			f = wire.Refusal(errServing)
		case !f.Fits():
			f = wire.Refusal(fmt.Errorf("an answer of %d bytes is too large to send", len(f.Body)))
		}
		bill, price := n.newBill(s.Conn().RemotePeer()), servicePrice(start, f.Body)
		if f.Kind == wire.KindPart {
			bill.addNamed(f.Kind, req.Body, price)
		} else {
			bill.due = price
		}
		bill.settle()
		return wire.WriteFrame(s, f)
	})
}

func servicePrice(start time.Time, body []byte) time.Duration {
	return min(time.Since(start), maxServicePrice) + priceOfBytes(len(body))
}

func (n *Network) serveForward(s network.Stream) error {
	req, err := wire.ReadFrame(s, wire.Request, wire.KindTransactions)
	if err != nil {
		return err
	}
	from, start := s.Conn().RemotePeer(), time.Now()
	txs, err := message.DecodeTransactions(req.Body)
	if err != nil {
		return err
	}
	err = n.quotas.work(s, func() error { return n.cfg.Services.Forwarded(from, txs) })
	n.budgets.requests(from).pay(servicePrice(start, req.Body))
	if err != nil {
		return wire.WriteFrame(s, wire.Refusal(err))
	}
	return wire.WriteFrame(s, wire.Frame{Kind: wire.KindAccepted})
}

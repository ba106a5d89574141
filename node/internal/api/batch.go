package api

import (
	"encoding/binary"
	"net/http"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/share"
)

// submissions reads the transactions in requests.
type submissions struct {
	bodies  *bodyReader
	hasRoom func(from share.Client, bytes int) bool
	pacer   *share.Pacer
}

// charge adds what a client's transactions cost besides their bytes.
func (s *submissions) charge(r *http.Request, kind block.Kind, count int) {
	cost := dataTxCost
	if kind == block.KindSigned {
		cost = signedTxCost
	}
	s.pacer.Charge(clientOf(r), cost*time.Duration(count))
}

// one reads a body that is a transaction's payload.
func (s *submissions) one(r *http.Request, kind block.Kind) (block.Tx, error) {
	raw, err := s.read(r, 1, block.MaxTxBytes)
	if err != nil {
		return block.Tx{}, err
	}
	s.charge(r, kind, 1)
	raw[0] = byte(kind)
	return block.DecodeTx(raw)
}

// batch reads a body of many payloads.
func (s *submissions) batch(r *http.Request, kind block.Kind) ([]block.Tx, error) {
	body, err := s.read(r, 0, client.MaxBatchBytes)
	if err != nil {
		return nil, err
	}
	txs, err := decodeBatch(body, kind)
	s.charge(r, kind, len(txs))
	return txs, err
}

// read spares an overloaded node a body for which the pool has no room.
func (s *submissions) read(r *http.Request, spare int, limit int64) ([]byte, error) {
	if size := r.ContentLength; size != 0 && size <= limit && !s.hasRoom(clientOf(r), int(max(size, 1))) {
		return nil, ErrPoolFull
	}
	return s.bodies.read(r, spare, limit)
}

// decodeBatch splits a run of length-prefixed payloads into transactions that
// are slices of body. The last byte of each length is overwritten with the
// kind: that saves a copy, and leaves the client no say in it.
func decodeBatch(body []byte, kind block.Kind) ([]block.Tx, error) {
	count, err := countBatch(body)
	if err != nil {
		return nil, err
	}
	txs := make([]block.Tx, count)
	for i := range txs {
		end := client.BatchFraming + int(binary.BigEndian.Uint32(body))
		raw := body[client.BatchFraming-1 : end : end]
		raw[0] = byte(kind)
		txs[i], err = block.DecodeTx(raw)
		if err != nil {
			return nil, err
		}
		body = body[end:]
	}
	return txs, nil
}

// countBatch checks the whole batch, so that none of a bad one is hashed.
func countBatch(body []byte) (int, error) {
	count := 0
	for ; len(body) > 0; count++ {
		if len(body) < client.BatchFraming {
			return 0, cutOff(count)
		}
		size := binary.BigEndian.Uint32(body)
		body = body[client.BatchFraming:]
		switch {
		case count == client.MaxBatchTxs:
			return 0, refuse(http.StatusRequestEntityTooLarge, "the batch has more than %d transactions: split it", client.MaxBatchTxs)
		case size == 0:
			return 0, refuse(http.StatusBadRequest, "transaction %d of the batch is empty: leave it out", count)
		case uint64(size) > uint64(len(body)):
			return 0, cutOff(count)
		case size > block.MaxTxBytes:
			return 0, refuse(http.StatusRequestEntityTooLarge, "transaction %d of the batch has %d bytes, over the limit of %d: split it", count, size, block.MaxTxBytes)
		}
		body = body[size:]
	}
	return count, nil
}

func cutOff(position int) error {
	return refuse(http.StatusBadRequest, "transaction %d of the batch is cut off: send each as a 4-byte big-endian length, then its data", position)
}

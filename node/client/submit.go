package client

import (
	"context"
	"encoding/binary"
	"fmt"
	"net/http"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/apiwire"
)

// The limits of one batch.
const (
	// MaxBatchBytes bounds a batch's data plus [BatchFraming] for each transaction.
	MaxBatchBytes = 1 << 20
	// MaxBatchTxs is the most transactions in a batch.
	MaxBatchTxs = 16384
	// BatchFraming is the size of the length in front of each transaction.
	BatchFraming = 4
)

// Receipt answers the submission of one transaction.
type Receipt struct {
	Digest block.Digest `json:"digest"`
	// CommitIndex names the commit that holds the transaction, if we waited for it.
	CommitIndex block.Index `json:"commit_index,omitzero"`
}

// Digest returns the digest that data has as a transaction.
func Digest(data []byte) block.Digest {
	return block.Sum("", []byte{byte(block.KindData)}, data)
}

// Submit hands data to the node, and returns once it is in the node's pool.
func (c *Client) Submit(ctx context.Context, data []byte) (block.Digest, error) {
	receipt, err := call[Receipt](ctx, c, http.MethodPost, "/v1/transactions", data)
	return receipt.Digest, err
}

// SubmitAndWait hands data to the node, and returns once it is committed. It
// waits until the deadline of ctx, or with none for as long as the node does: the
// [Error] then has the digest. It never sends the data twice.
func (c *Client) SubmitAndWait(ctx context.Context, data []byte) (Receipt, error) {
	since := time.Now()
	receipt, err := call[Receipt](ctx, c, http.MethodPost, "/v1/transactions?wait=final", data)
	if !ranOut(ctx, since, err) {
		return receipt, err
	}
	// The node answers "pending" while it holds our copy, so an earlier commit of equal data does not count.
	status, later := c.Transaction(ctx, Digest(data), Final)
	if later != nil || status.CommitIndex == 0 {
		return Receipt{}, atDeadline(ctx, err)
	}
	return Receipt{Digest: status.Digest, CommitIndex: status.CommitIndex}, nil
}

// SubmitBatch hands many transactions to the node, which accepts all or none.
// It keeps no reference to txs.
func (c *Client) SubmitBatch(ctx context.Context, txs [][]byte) error {
	body, err := frameBatch(txs)
	if err != nil {
		return err
	}
	receipt, err := call[apiwire.BatchReceipt](ctx, c, http.MethodPost, "/v1/transactions/batch", body)
	if err == nil && receipt.Accepted != len(txs) {
		return fmt.Errorf("%w: %d of %d transactions accepted", ErrProtocol, receipt.Accepted, len(txs))
	}
	return err
}

func frameBatch(txs [][]byte) ([]byte, error) {
	size := 0
	for _, tx := range txs {
		size += BatchFraming + len(tx)
	}
	if size > MaxBatchBytes || len(txs) > MaxBatchTxs {
		return nil, fmt.Errorf("a batch of %d transactions and %d bytes is over the limit of %d and %d: split it", len(txs), size, MaxBatchTxs, MaxBatchBytes)
	}
	body := make([]byte, 0, size)
	for _, tx := range txs {
		body = append(binary.BigEndian.AppendUint32(body, uint32(len(tx))), tx...)
	}
	return body, nil
}

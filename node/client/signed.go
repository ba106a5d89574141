package client

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/apiwire"
)

// Stage is how far a signed transaction has come.
type Stage string

const (
	// Pending means that the node has the transaction, and no result yet.
	Pending Stage = "pending"
	// Executed means a quorum of votes. It is not final: the end of the epoch
	// can still revert the transaction.
	Executed Stage = "executed"
	// Final means that the result stands, and will be in a checkpoint.
	Final Stage = "final"
	// Checkpointed means that a commit holds the result.
	Checkpointed Stage = "checkpointed"
	// Dropped means that this node has given the transaction up. Unless it has
	// expired, that does not prove that no other node will execute it.
	Dropped Stage = "dropped"
)

// query returns the parameter that waits for the stage.
func (s Stage) query() string {
	if s == "" || s == Pending {
		return ""
	}
	return "?wait=" + url.QueryEscape(string(s))
}

// TxStatus is what a node knows of a transaction. Data is only ever [Pending] or [Final].
type TxStatus struct {
	Digest block.Digest `json:"digest"`
	Status Stage        `json:"status"`
	// Final is set once the result can no longer be reverted.
	Final bool `json:"final"`
	// Failure is set if the transaction ran and failed. Then it changed nothing
	// but the versions of its owned inputs.
	Failure string `json:"failure,omitempty"`
	// Code and Reason say why it was dropped.
	Code   string `json:"code,omitempty"`
	Reason string `json:"reason,omitempty"`
	// Spent and Outputs are empty until it is executed.
	Spent   []block.Input  `json:"spent"`
	Outputs []block.Object `json:"outputs"`
	// CommitIndex names the commit that holds the data, or the signed transaction's result.
	CommitIndex block.Index `json:"commit_index,omitzero"`
}

// Outcome is the short answer for one transaction of a batch. As text it is the
// status, then ":failed" if it ran and failed, or ":" and the code if it was dropped.
type Outcome struct {
	Status Stage
	Failed bool
	Code   string
}

const failedMark = "failed"

// AppendText implements encoding.TextAppender.
func (o Outcome) AppendText(buf []byte) ([]byte, error) {
	buf = append(buf, o.Status...)
	if o.Failed {
		return append(buf, ":"+failedMark...), nil
	}
	if o.Code != "" {
		return append(append(buf, ':'), o.Code...), nil
	}
	return buf, nil
}

// MarshalText implements encoding.TextMarshaler.
func (o Outcome) MarshalText() ([]byte, error) { return o.AppendText(nil) }

// UnmarshalText implements encoding.TextUnmarshaler.
func (o *Outcome) UnmarshalText(text []byte) error {
	status, detail, _ := strings.Cut(string(text), ":")
	*o = Outcome{Status: Stage(status), Failed: detail == failedMark}
	if !o.Failed {
		o.Code = detail
	}
	return nil
}

// SubmitSigned hands a signed transaction to the node, and returns once it has
// reached a stage, or at once if wait is "". Sending the same bytes again is
// safe, as they run at most once. A transaction that is dropped is an [Error]
// with a Code. One that runs and fails is no error: see [TxStatus.Failure].
func (c *Client) SubmitSigned(ctx context.Context, tx []byte, wait Stage) (TxStatus, error) {
	return outwait[TxStatus](ctx, c, http.MethodPost, "/v1/signed"+wait.query(), tx)
}

// SubmitSignedBatch hands many signed transactions to the node, and returns
// once each has reached a stage or been dropped. If one is malformed or forged,
// none is accepted.
func (c *Client) SubmitSignedBatch(ctx context.Context, txs [][]byte, wait Stage) ([]Outcome, error) {
	body, err := frameBatch(txs)
	if err != nil {
		return nil, err
	}
	answer, err := outwait[apiwire.Outcomes[Outcome]](ctx, c, http.MethodPost, "/v1/signed/batch"+wait.query(), body)
	if err == nil && len(answer.Outcomes) != len(txs) {
		return nil, fmt.Errorf("%w: %d outcomes for %d transactions", ErrProtocol, len(answer.Outcomes), len(txs))
	}
	return answer.Outcomes, err
}

// Transaction returns the status of a transaction of either kind, once it has reached a
// stage or been dropped. If wait is "" it answers at once, with [ErrNotFound]
// for a transaction that the node does not know.
func (c *Client) Transaction(ctx context.Context, digest block.Digest, wait Stage) (TxStatus, error) {
	return outwait[TxStatus](ctx, c, http.MethodGet, "/v1/transactions/"+digest.String()+wait.query(), nil)
}

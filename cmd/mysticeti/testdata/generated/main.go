// This program uses a node through client.go, which oapi-codegen makes from the
// OpenAPI file. Its arguments are the node's URL, a request to the faucet in hex,
// and the address that it pays.
package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"log"
	"os"
	"slices"
)

const binaryType = "application/octet-stream"

func must[T any](value T, err error) T {
	if err != nil {
		log.Panic(err)
	}
	return value
}

func require(holds bool, what string, answer []byte) {
	if !holds {
		log.Fatalf("%s: got %s", what, answer)
	}
}

func batch(tx []byte) *bytes.Reader {
	return bytes.NewReader(append(binary.BigEndian.AppendUint32(nil, uint32(len(tx))), tx...))
}

func main() {
	ctx, node := context.Background(), must(NewClientWithResponses(os.Args[1]))
	status := must(node.GetStatusWithResponse(ctx))
	require(status.JSON200 != nil && status.JSON200.Ready, "the status", status.Body)
	useData(ctx, node)
	useLedger(ctx, node, must(hex.DecodeString(os.Args[2])), os.Args[3])
}

func useData(ctx context.Context, node *ClientWithResponses) {
	data := []byte("not text: \x00\xff")
	receipt := must(node.SubmitWithBodyWithResponse(ctx, &SubmitParams{Wait: new(SubmitParamsWait("final"))}, binaryType, bytes.NewReader(data)))
	require(receipt.JSON200 != nil, "submitting", receipt.Body)
	digest, index := receipt.JSON200.Digest, receipt.JSON200.CommitIndex

	page := must(node.ListCommitsWithResponse(ctx, &ListCommitsParams{From: index, Limit: new(1)}))
	require(page.JSON200 != nil && bytes.Equal(page.JSON200.Commits[0].Transactions[0].Data, data), "the page", page.Body)
	proof := must(node.GetProofWithResponse(ctx, digest, &GetProofParams{Commit: index}))
	require(proof.JSON200 != nil && bytes.Equal(*proof.JSON200.Data, data), "the proof", proof.Body)

	stream := must(node.StreamCommits(ctx, &StreamCommitsParams{From: index}))
	defer stream.Body.Close()
	var commit Commit
	require(json.NewDecoder(stream.Body).Decode(&commit) == nil && commit.Transactions[0].Digest == digest, "the stream", []byte(stream.Status))

	accepted := must(node.SubmitBatchWithBodyWithResponse(ctx, binaryType, batch(data)))
	require(accepted.JSON202 != nil && accepted.JSON202.Accepted == 1, "the batch", accepted.Body)
}

func useLedger(ctx context.Context, node *ClientWithResponses, signed []byte, owner string) {
	refusal := must(node.SubmitSignedWithBodyWithResponse(ctx, nil, binaryType, bytes.NewReader(signed[1:])))
	require(refusal.JSON400 != nil && *refusal.JSON400.Code == "invalid", "a broken transaction", refusal.Body)

	paid := must(node.SubmitSignedWithBodyWithResponse(ctx, &SubmitSignedParams{Wait: new(SubmitSignedParamsWait("checkpointed"))}, binaryType, bytes.NewReader(signed)))
	require(paid.JSON200 != nil && paid.JSON200.Final && paid.JSON200.Failure == nil, "the signed transaction", paid.Body)
	again := must(node.SubmitSignedBatchWithBodyWithResponse(ctx, nil, binaryType, batch(signed)))
	require(again.JSON202 != nil && slices.Equal(again.JSON202.Outcomes, []string{"checkpointed"}), "the signed batch", again.Body)
	found := must(node.GetTransactionWithResponse(ctx, paid.JSON200.Digest, nil))
	require(found.JSON200 != nil && found.JSON200.Final, "its status", found.Body)

	coins := must(node.ListObjectsWithResponse(ctx, &ListObjectsParams{Owner: owner}))
	require(coins.JSON200 != nil && len(coins.JSON200.Objects) == 1, "the owner's objects", coins.Body)
	coin := must(node.GetObjectWithResponse(ctx, coins.JSON200.Objects[0].Id))
	require(coin.JSON200 != nil && coin.JSON200.Owner == owner, "the coin", coin.Body)
}

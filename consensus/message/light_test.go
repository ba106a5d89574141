package message

import (
	"encoding/json"
	"errors"
	"slices"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/internal/merkle"
	"github.com/mysticeti-go/mysticeti/consensus/internal/pb"
	"github.com/mysticeti-go/mysticeti/consensus/internal/wire"
)

func certifiedRecords(t testing.TB) (*block.Committee, RecordRange) {
	c, commits := certifiedRange(t)
	r := RecordRange{Certificate: commits.Certificate, Earliest: 1}
	for _, commit := range commits.Commits {
		r.Records = append(r.Records, commit.Record)
	}
	return c, r
}

func TestVerifyRecords(t *testing.T) {
	c, r := certifiedRecords(t)
	all, cert := r.Records, r.Certificate
	invented := block.Record{Index: 2, Previous: all[0].Digest}.Seal()
	for name, test := range map[string]struct {
		RecordRange
		want error
	}{
		"whole":             {r, nil},
		"pruned":            {RecordRange{Earliest: 9}, block.ErrMalformed},
		"no certificate":    {RecordRange{all, nil, 0}, block.ErrMalformed},
		"no votes":          {RecordRange{all, &block.Certificate{Records: cert.Records}, 0}, block.ErrNoQuorum},
		"ends early":        {RecordRange{all[:2], cert, 0}, block.ErrMalformed},
		"a gap":             {RecordRange{[]*block.Record{all[0], all[2]}, cert, 0}, block.ErrMalformed},
		"a record replaced": {RecordRange{[]*block.Record{all[0], invented, all[2]}, cert, 0}, block.ErrMalformed},
	} {
		if err := test.Verify(c); !errors.Is(err, test.want) {
			t.Errorf("%s: got %v, want %v", name, err, test.want)
		}
	}
}

// delivery has three blocks of three data transactions and a signed one, and three results.
func delivery(t testing.TB) *block.Delivery {
	c, _ := certifiedRange(t)
	d := new(block.Delivery)
	var refs []block.Ref
	for i := range byte(3) {
		var txs []block.Tx
		for j, kind := range []block.Kind{block.KindData, block.KindData, block.KindData, block.KindSigned} {
			tx, err := block.NewTx(kind, []byte{i, byte(j)})
			if err != nil {
				t.Fatal(err)
			}
			txs = append(txs, tx)
		}
		b, err := block.NewSigner([32]byte{1}).Sign(c, block.Draft{Round: 1, Parents: []block.Ref{{}}, Txs: txs})
		if err != nil {
			t.Fatal(err)
		}
		d.Blocks, refs = append(d.Blocks, b.Block()), append(refs, b.Ref)
		d.Results = append(d.Results, &block.Result{Tx: block.Digest{i}, Failure: "no funds", Spent: []block.Input{{Version: 3}}, Outputs: []block.Object{}})
	}
	d.Record = block.Record{Index: 7, BlocksRoot: block.BlocksRoot(refs), EffectsRoot: block.EffectsRoot(d.Results)}.Seal()
	return d
}

func proofs(d *block.Delivery) (data, signed Proof) {
	data, _ = Prove(d, d.Blocks[1].Txs[0].Digest)
	signed, _ = Prove(d, d.Results[1].Tx)
	return data, signed
}

func TestEveryTransactionHasAProof(t *testing.T) {
	d := delivery(t)
	signed := map[block.Digest]bool{}
	for tx := range d.Data() {
		signed[tx.Digest] = false
	}
	for _, r := range d.Results {
		signed[r.Tx] = true
	}
	for tx, want := range signed {
		made, ok := Prove(d, tx)
		var p Proof
		text, err := json.Marshal(made)
		if err := errors.Join(err, json.Unmarshal(text, &p)); err != nil || !ok {
			t.Fatalf("%s: proved %t, %v", tx, ok, err)
		}
		if result, err := p.Verify(d.Record, tx); err != nil || (result != nil) != want {
			t.Errorf("%s: got %v, %v", tx, result, err)
		}
	}
	if _, ok := Prove(d, d.Blocks[0].Txs[3].Digest); ok {
		t.Error("proved a signed transaction that was not executed")
	}
}

func TestFalseProofs(t *testing.T) {
	d := delivery(t)
	data, signed := proofs(d)
	txs := d.Blocks[1].Txs
	inner := merkle.Root(2, func(i int) block.Digest { return txs[i].Digest })
	for name, test := range map[string]struct {
		Proof
		tx     block.Digest
		change func(*Proof)
	}{
		"other data":       {data, txs[1].Digest, func(*Proof) {}},
		"other payload":    {data, txs[1].Digest, func(p *Proof) { p.Data = txs[1].Payload() }},
		"an inner node":    {data, inner, func(p *Proof) { p.TxPath = p.TxPath[1:] }},
		"other header":     {data, txs[0].Digest, func(p *Proof) { p.Header = d.Blocks[0].Header.Bytes() }},
		"short block path": {data, txs[0].Digest, func(p *Proof) { p.BlockPath = p.BlockPath[1:] }},
		"other commit":     {data, txs[0].Digest, func(p *Proof) { p.Index++ }},
		"empty":            {Proof{Index: 7}, block.Digest{}, func(*Proof) {}},
		"other result":     {signed, d.Results[0].Tx, func(*Proof) {}},
		"failure hidden":   {signed, d.Results[1].Tx, func(p *Proof) { p.Result = &block.Result{Tx: p.Result.Tx, Spent: p.Result.Spent} }},
		"data beside it":   {signed, d.Results[1].Tx, func(p *Proof) { p.Data = []byte{1} }},
	} {
		test.change(&test.Proof)
		if result, err := test.Verify(d.Record, test.tx); !errors.Is(err, ErrUnproven) || result != nil {
			t.Errorf("%s: got %v, %v", name, result, err)
		}
	}
}

func TestListLimits(t *testing.T) {
	_, r := certifiedRecords(t)
	records := func(n int) []byte { return RecordRange{slices.Repeat(r.Records[:1], n), r.Certificate, 0}.Encode() }
	epochs := func(n int) []byte { return slices.Repeat(Epochs{r.Certificate}, n).Encode() }
	full := slices.Repeat(Transactions{make([]byte, block.MaxPayloadBytes/16-4)}, 16)
	for name, test := range map[string]struct{ got, want error }{
		"most records":          {failure(DecodeRecordRange(records(MaxRangeCommits))), nil},
		"too many records":      {failure(DecodeRecordRange(records(MaxRangeCommits + 1))), block.ErrOversized},
		"uncertified records":   {failure(DecodeRecordRange(RecordRange{Records: r.Records}.Encode())), block.ErrMalformed},
		"most epochs":           {failure(DecodeEpochs(epochs(MaxEpochs))), nil},
		"too many epochs":       {failure(DecodeEpochs(epochs(MaxEpochs + 1))), block.ErrOversized},
		"a block's worth":       {failure(DecodeTransactions(full.Encode())), nil},
		"over a block's worth":  {failure(DecodeTransactions(append(full, []byte{0, 1}).Encode())), block.ErrOversized},
		"too many transactions": {failure(DecodeTransactions(make(Transactions, block.MaxTxs+1).Encode())), block.ErrOversized},
		"proof too long":        {failure(DecodeProof(make([]byte, MaxProofBytes+1))), block.ErrOversized},
		"path too deep":         {failure(DecodeProof(Proof{TxPath: make(Path, merkle.MaxDepth+1)}.Encode())), block.ErrMalformed},
		"half a step":           {failure(DecodeProof(wire.Marshal(&pb.Proof{BlockPath: make([]byte, 16)}))), block.ErrMalformed},
	} {
		if !errors.Is(test.got, test.want) {
			t.Errorf("%s: got %v, want %v", name, test.got, test.want)
		}
	}
}

func TestUnknownFieldsAreIgnored(t *testing.T) {
	_, commits := certifiedRange(t)
	_, r := certifiedRecords(t)
	data, _ := proofs(delivery(t))
	commits.Commits, r.Records = slices.Repeat(commits.Commits[:1], MaxRangeCommits), slices.Repeat(r.Records[:1], MaxRangeCommits)
	ignoresUnknown(t, DecodeStatus, Status{Epoch: 1})
	ignoresUnknown(t, DecodeBlockRequest, BlockRequest{Epoch: 1})
	ignoresUnknown(t, DecodeCommitRange, commits)
	ignoresUnknown(t, DecodeRecordRange, r)
	ignoresUnknown(t, DecodeEpochs, slices.Repeat(Epochs{r.Certificate}, MaxEpochs))
	ignoresUnknown(t, DecodeTransactions, make(Transactions, block.MaxTxs))
	ignoresUnknown(t, DecodeProof, data)
}

func ignoresUnknown[M interface{ Encode() []byte }](t *testing.T, decode func([]byte) (M, error), m M) {
	t.Helper()
	const field15 = 15 << 3
	raw := m.Encode()
	if got, err := decode(append(raw, field15, 1)); err != nil || !slices.Equal(got.Encode(), raw) {
		t.Errorf("%T: %v", m, err)
	}
}

func FuzzDecodeRecordRange(f *testing.F) {
	_, r := certifiedRecords(f)
	fuzzDecoder(f, DecodeRecordRange, RecordRange{Earliest: 9}, r)
}

func FuzzDecodeEpochs(f *testing.F) {
	_, r := certifiedRecords(f)
	fuzzDecoder(f, DecodeEpochs, nil, Epochs{r.Certificate, r.Certificate})
}

func FuzzDecodeTransactions(f *testing.F) {
	fuzzDecoder(f, DecodeTransactions, nil, Transactions{{0, 1}, {1, 2, 3}})
}

func FuzzDecodeProof(f *testing.F) {
	data, signed := proofs(delivery(f))
	fuzzDecoder(f, DecodeProof, data, signed)
}

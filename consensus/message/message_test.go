package message

import (
	"encoding/hex"
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/internal/pb"
	"github.com/mysticeti-go/mysticeti/consensus/internal/wire"
)

// certifiedRange returns commits 1 to 3 of a committee of one.
func certifiedRange(t testing.TB) (*block.Committee, CommitRange) {
	signer := block.NewSigner([32]byte{1})
	c, err := block.NewCommittee(block.Digest{1}, 0, []block.Member{{ID: signer.ID(), Stake: 1}})
	if err != nil {
		t.Fatal(err)
	}
	var r CommitRange
	last := &block.Record{}
	for round := range block.Round(3) {
		refs := []block.Ref{{Round: round + 1}}
		last = block.Record{Index: last.Index + 1, Previous: last.Digest, Leader: refs[0], BlocksRoot: block.BlocksRoot(refs)}.Seal()
		r.Commits = append(r.Commits, block.Commit{Record: last, Blocks: refs})
	}
	b, err := signer.Sign(c, block.Draft{Round: 1, Parents: []block.Ref{{}}, Commit: last.Vote()})
	if err != nil {
		t.Fatal(err)
	}
	r.Certificate = &block.Certificate{Records: []*block.Record{last}, Headers: []*block.Header{b.Header}}
	return c, r
}

func TestVerifyRange(t *testing.T) {
	c, r := certifiedRange(t)
	all, cert := r.Commits, r.Certificate
	invented := block.Commit{Record: block.Record{Index: 2, Previous: all[0].Digest}.Seal()}
	for name, test := range map[string]struct {
		CommitRange
		want error
	}{
		"whole":             {r, nil},
		"its end":           {CommitRange{all[2:], cert}, nil},
		"no commits":        {CommitRange{nil, cert}, block.ErrMalformed},
		"no certificate":    {CommitRange{all, nil}, block.ErrMalformed},
		"no votes":          {CommitRange{all, &block.Certificate{Records: cert.Records}}, block.ErrNoQuorum},
		"ends early":        {CommitRange{all[:2], cert}, block.ErrMalformed},
		"a gap":             {CommitRange{[]block.Commit{all[0], all[2]}, cert}, block.ErrMalformed},
		"a commit replaced": {CommitRange{[]block.Commit{all[0], invented, all[2]}, cert}, block.ErrMalformed},
	} {
		if err := test.Verify(c); !errors.Is(err, test.want) {
			t.Errorf("%s: got %v, want %v", name, err, test.want)
		}
	}
}

func failure[T any](_ T, err error) error { return err }

func TestLimits(t *testing.T) {
	_, r := certifiedRange(t)
	status := func(refs int) []byte {
		return Status{math.MaxUint64, math.MaxUint64, true, make([]block.Ref, refs), r.Certificate.Headers[0], math.MaxUint64, block.AuthorSet{math.MaxUint64, math.MaxUint64, math.MaxUint64, math.MaxUint64}}.Encode()
	}
	request := func(refs int) []byte { return BlockRequest{math.MaxUint64, make([]block.Ref, refs)}.Encode() }
	for name, test := range map[string]struct{ got, want error }{
		"largest status":       {failure(DecodeStatus(status(block.MaxValidators))), nil},
		"status of too many":   {failure(DecodeStatus(status(block.MaxValidators + 1))), block.ErrOversized},
		"status too long":      {failure(DecodeStatus(make([]byte, MaxStatusBytes+1))), block.ErrOversized},
		"status, bad header":   {failure(DecodeStatus(wire.Marshal(&pb.Status{Yours: []byte{1}}))), block.ErrMalformed},
		"status cut short":     {failure(DecodeStatus(status(1)[:30])), block.ErrMalformed},
		"largest request":      {failure(DecodeBlockRequest(request(MaxRequestedBlocks))), nil},
		"request of too many":  {failure(DecodeBlockRequest(request(MaxRequestedBlocks + 1))), block.ErrOversized},
		"request, half a ref":  {failure(DecodeBlockRequest(wire.Marshal(&pb.BlockRequest{Blocks: make([]byte, 21)}))), block.ErrMalformed},
		"range of too many":    {failure(DecodeCommitRange(wire.Marshal(&pb.CommitRange{Commits: make([][]byte, MaxRangeCommits+1), Certificate: []byte{1}}))), block.ErrOversized},
		"range too long":       {failure(DecodeCommitRange(make([]byte, MaxRangeBytes+1))), block.ErrOversized},
		"range without proofs": {failure(DecodeCommitRange(CommitRange{Commits: r.Commits}.Encode())), block.ErrMalformed},
	} {
		if !errors.Is(test.got, test.want) {
			t.Errorf("%s: got %v, want %v", name, test.got, test.want)
		}
	}
}

func TestGoldenEncodings(t *testing.T) {
	refs := []block.Ref{{Round: 4, Author: 5, Digest: block.Digest{6}}}
	packed := "2a" + "0000000000000004" + "0005" + "06" + strings.Repeat("00", 31)
	for want, got := range map[string][]byte{
		"0802" + "1003" + "1801" + "22" + packed: Status{Epoch: 2, Certified: 3, Ask: true, Latest: refs}.Encode(),
		"0802" + "12" + packed:                   BlockRequest{2, refs}.Encode(),
		"":                                       CommitRange{}.Encode(),
	} {
		if hex.EncodeToString(got) != want {
			t.Errorf("got %x, want %s", got, want)
		}
	}
}

// fuzzDecoder checks that the seeds, and whatever else decodes, come back the
// same from their encoding.
func fuzzDecoder[T interface{ Encode() []byte }](f *testing.F, decode func([]byte) (T, error), seeds ...T) {
	check := func(t testing.TB, value T) {
		if again, err := decode(value.Encode()); err != nil || !reflect.DeepEqual(value, again) {
			t.Errorf("%v came back as %v, %v", value, again, err)
		}
	}
	for _, seed := range seeds {
		check(f, seed)
		f.Add(seed.Encode())
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		if value, err := decode(raw); err == nil {
			check(t, value)
		}
	})
}

func FuzzDecodeStatus(f *testing.F) {
	_, r := certifiedRange(f)
	fuzzDecoder(f, DecodeStatus, Status{Latest: []block.Ref{}}, Status{2, 3, true, r.Commits[0].Blocks, r.Certificate.Headers[0], 4, block.AuthorSet{5, 0, 0, 1 << 63}})
}

func FuzzDecodeBlockRequest(f *testing.F) {
	fuzzDecoder(f, DecodeBlockRequest, BlockRequest{2, []block.Ref{{Round: 1}, {Round: 300, Author: 255, Digest: block.Digest{1}}}})
}

func FuzzDecodeCommitRange(f *testing.F) {
	_, r := certifiedRange(f)
	fuzzDecoder(f, DecodeCommitRange, CommitRange{}, r)
}

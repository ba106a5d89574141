package block

import (
	"bytes"
	"reflect"
	"strings"
	"testing"
)

// fuzzDecoder checks that the seeds decode, that no input panics, and that
// whatever decodes comes back the same from its encoding.
func fuzzDecoder[T any](f *testing.F, decode func([]byte) (T, error), encode func(T) []byte, seeds ...[]byte) {
	for _, seed := range seeds {
		_, err := decode(seed)
		must(f, err)
		f.Add(seed)
		f.Add(seed[:len(seed)/2])
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		value, err := decode(raw)
		if err != nil {
			return
		}
		if again, err := decode(encode(value)); err != nil || !reflect.DeepEqual(value, again) {
			t.Errorf("%v came back as %v, %v", value, again, err)
		}
	})
}

// No mutation of the one signed block may verify.
func FuzzDecode(f *testing.F) {
	c, signed := committeeOf(f, 1, 1, 1, 1), validSketch().encode()
	bare := validSketch()
	bare.signer, bare.votes, bare.txs = 2, nil, nil
	f.Add(signed)
	f.Add(bare.encode())
	f.Fuzz(func(t *testing.T, raw []byte) {
		if err := decodeAndVerify(c, raw); (err == nil) != bytes.Equal(raw, signed) {
			t.Errorf("%x: %v", raw, err)
		}
	})
}

func FuzzDecodeHeader(f *testing.F) {
	fuzzDecoder(f, DecodeHeader, (*Header).Bytes, ballot(f, 1, chainOf(1)[0]).Bytes())
}

func FuzzDecodeTx(f *testing.F) {
	fuzzDecoder(f, DecodeTx, func(tx Tx) []byte { return append([]byte{byte(tx.Kind())}, tx.Payload()...) }, validSketch().txs...)
}

func FuzzDecodeRefs(f *testing.F) {
	fuzzDecoder(f, func(raw []byte) ([]Ref, error) { return DecodeRefs(raw, 4) },
		func(refs []Ref) []byte { return AppendRefs(nil, refs...) }, AppendRefs(nil, refsOf(300, 0, 255)...))
}

func FuzzDecodeVotes(f *testing.F) {
	fuzzDecoder(f, decodeVotes, func(votes []Vote) []byte { return appendVotes(nil, votes) }, appendVotes(nil, validSketch().votes))
}

func FuzzDecodeRecord(f *testing.F) {
	last := Record{Index: 9, End: &EpochEnd{membersOf(1, 300), Digest{5}}}.Seal()
	decode := func(raw []byte) (*Record, error) {
		r, err := DecodeRecord(raw)
		if err != nil {
			return nil, err
		}
		return r.Seal(), nil // from its fields, not from the bytes that it keeps
	}
	fuzzDecoder(f, decode, (*Record).Bytes, chainOf(1)[0].Bytes(), last.Bytes())
}

func FuzzDecodeCommit(f *testing.F) {
	blocks := refsOf(4, 0, 1, 2)
	fuzzDecoder(f, DecodeCommit, Commit.Encode, Commit{Record{Index: 1, BlocksRoot: BlocksRoot(blocks)}.Seal(), blocks}.Encode())
}

func FuzzDecodeCertificate(f *testing.F) {
	c, r := committeeOf(f, 1, 1, 1, 1), chainOf(2)
	decode := func(raw []byte) (*Certificate, error) {
		cert, err := DecodeCertificate(raw)
		if err != nil {
			return nil, err
		}
		return cert, c.VerifyCertificate(cert)
	}
	seed := &Certificate{r, []*Header{ballot(f, 0, r[0]), ballot(f, 1, r[1]), ballot(f, 3, r[1])}}
	fuzzDecoder(f, decode, (*Certificate).Encode, seed.Encode())
}

func FuzzParseDigest(f *testing.F) {
	fuzzDecoder(f, func(raw []byte) (Digest, error) { return ParseDigest(string(raw)) },
		func(d Digest) []byte { return []byte(d.String()) }, []byte(testNetwork.String()), []byte(" 0x"+strings.Repeat("Ab", 32)+"\n"))
}

package block

import (
	"errors"
	"slices"
	"testing"

	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519"

	"github.com/mysticeti-go/mysticeti/consensus/internal/pb"
	"github.com/mysticeti-go/mysticeti/consensus/internal/wire"
)

const testEpoch = 2

var testNetwork = Digest{1}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func checkErr(t *testing.T, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func signerOf(a Author) *Signer { return NewSigner([32]byte{byte(a + 1), byte((a + 1) >> 8)}) }

func membersOf(stakes ...Stake) (members []Member) {
	for a, stake := range stakes {
		members = append(members, Member{signerOf(Author(a)).ID(), stake})
	}
	return members
}

func committeeOf(t testing.TB, stakes ...Stake) *Committee {
	c, err := NewCommittee(testNetwork, testEpoch, membersOf(stakes...))
	must(t, err)
	return c
}

func refsOf(round Round, authors ...Author) (refs []Ref) {
	for _, a := range authors {
		refs = append(refs, Ref{round, a, Digest{byte(round)}})
	}
	return refs
}

// sketch is a block that may break any rule, which Sign would refuse to make.
type sketch struct {
	signer  Author
	parents []Ref
	votes   []Vote
	txs     [][]byte
	// header changes the header before it is signed.
	header func(*pb.Header)
}

// validSketch is a block of author 1 in round 5, for a committee of four.
func validSketch() sketch {
	return sketch{
		signer: 1, parents: refsOf(4, 1, 0, 2), votes: []Vote{{refsOf(3, 2)[0], 1, 4}},
		txs: [][]byte{[]byte("\x00a"), []byte("\x01b"), []byte("\x00c")}, header: func(*pb.Header) {},
	}
}

func (s sketch) encode() []byte {
	parents, votes := AppendRefs(nil, s.parents...), appendVotes(nil, s.votes)
	txs := make([]Tx, len(s.txs))
	for i, raw := range s.txs {
		txs[i].Digest = Sum("", raw)
	}
	network, links, root, commit := testNetwork, linksDigest(parents, votes), txRoot(txs), Digest{9}
	h := &pb.Header{
		Network: network[:], Epoch: testEpoch, Round: 5, Author: 1, TimestampMs: 1000,
		LinksDigest: links[:], TransactionsRoot: root[:], CommitIndex: 3, CommitDigest: commit[:],
	}
	s.header(h)
	header := wire.Marshal(h)
	digest := Sum(headerDomain, header)
	return slices.Concat(
		wire.Marshal(&pb.Block{Header: header, Signature: ed25519.Sign(signerOf(s.signer).key, digest[:])}),
		appendField(appendField(nil, fieldParents, parents), fieldVotes, votes), // present even if empty
		wire.Marshal(&pb.Block{Transactions: s.txs}))
}

func decodeAndVerify(c *Committee, raw []byte) error {
	b, err := Decode(raw)
	if err == nil {
		_, err = c.Verify(b)
	}
	return err
}

// chainOf returns records 1 to n.
func chainOf(n int) (records []*Record) {
	previous := testNetwork
	for i := range n {
		leader := refsOf(Round(i+1), 2)
		r := Record{Index: Index(i + 1), Epoch: testEpoch, Previous: previous, Leader: leader[0], Timestamp: 1000, BlocksRoot: BlocksRoot(leader)}.Seal()
		records, previous = append(records, r), r.Digest
	}
	return records
}

// ballot returns a header in which an author votes for a record.
func ballot(t testing.TB, a Author, r *Record, changes ...func(*pb.Header)) *Header {
	b, err := Decode(sketch{signer: a, header: func(h *pb.Header) {
		h.Author, h.CommitIndex, h.CommitDigest = uint32(a), uint64(r.Index), r.Digest[:]
		for _, change := range changes {
			change(h)
		}
	}}.encode())
	must(t, err)
	return b.Header
}

package block

import (
	"bytes"
	"testing"
)

// The digests come from a separate implementation of docs/formats.md. A change
// to any of them splits the network, and makes stored data unreadable.
func TestGoldenDigests(t *testing.T) {
	s := validSketch()
	draft := Draft{Round: 5, Timestamp: 1000, Parents: s.parents, Votes: s.votes, Commit: CommitVote{3, Digest{9}}}
	for _, raw := range s.txs {
		tx, err := NewTx(Kind(raw[0]), raw[1:])
		must(t, err)
		draft.Txs = append(draft.Txs, tx)
	}
	b, err := signerOf(1).Sign(committeeOf(t, 1, 1, 1, 1), draft)
	must(t, err)
	if !bytes.Equal(b.Bytes(), s.encode()) {
		t.Error("Sign and the protobuf schema encode a block differently")
	}
	r := chainOf(1)[0]
	last := *r
	last.End = &EpochEnd{membersOf(1, 300), Digest{5}}
	for name, d := range map[string]struct {
		got  Digest
		want string
	}{
		"transaction":         {b.Txs[0].Digest, "022a6979e6dab7aa5ae4c3e5e45f7e977112a7e63593820dbec1ec738a24f93c"},
		"block":               {b.Digest, "9d2808bf5608fc93e96ab95ebb9343c332895c2c0167481a2b7f5c033deb579f"},
		"encoded block":       {Sum("", b.Bytes()), "b322ef7b036cb7cc07bf59aaa5ff1879275cb47dc9895981f6a58a48ae50c84f"},
		"record":              {r.Digest, "9818234b1b203bf698d6f77d47331a501f4da8d3ca21d3f8d81154d1a2290b1e"},
		"last record":         {last.Seal().Digest, "8642c3e2ea5e1236cc4cb3c287c466ddf2f21faab7b6d529ca5cde994182ee67"},
		"encoded commit":      {Sum("", Commit{r, []Ref{r.Leader}}.Encode()), "95ca9af37722315a6f0e1dbf9236349ee4cbeae359f43add856dee52e31841b1"},
		"encoded certificate": {Sum("", (&Certificate{[]*Record{r}, []*Header{b.Header}}).Encode()), "3453e39410efb19ebcf61efcd7ef3e0d42bcb820db2cb1be8ce2dd72fe0db60e"},
	} {
		if d.got.String() != d.want {
			t.Errorf("%s: got %s, want %s", name, d.got, d.want)
		}
	}
}

package block

import (
	"bytes"
	"slices"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/internal/pb"
)

func TestValidityRules(t *testing.T) {
	type change = func(*sketch)
	header := func(f func(*pb.Header)) change { return func(s *sketch) { s.header = f } }
	parents := func(refs ...[]Ref) change { return func(s *sketch) { s.parents = slices.Concat(refs...) } }
	vote := func(round Round, a Author, from, to uint16) change {
		return func(s *sketch) { s.votes = []Vote{{refsOf(round, a)[0], from, to}} }
	}
	ranges := func(bounds ...uint16) change {
		return func(s *sketch) {
			s.votes = nil
			for pair := range slices.Chunk(bounds, 2) {
				s.votes = append(s.votes, Vote{refsOf(4, 3)[0], pair[0], pair[1]})
			}
		}
	}
	votes := func(n int) change {
		var bounds []uint16
		for i := range uint16(n) {
			bounds = append(bounds, i, i+1)
		}
		return ranges(bounds...)
	}
	txs := func(n, payload int) change {
		return func(s *sketch) { s.txs = slices.Repeat([][]byte{make([]byte, 1+payload)}, n) }
	}
	round1 := header(func(h *pb.Header) { h.Round = 1 })
	closing := header(func(h *pb.Header) { h.EpochChange = true })
	const eighth = MaxPayloadBytes/8 - 1 - txFraming

	c := committeeOf(t, 1, 1, 1, 1)
	for name, test := range map[string]struct {
		changes []change
		want    error
	}{
		"valid":                   {nil, nil},
		"signed by another":       {[]change{func(s *sketch) { s.signer = 2 }}, ErrForged},
		"other network":           {[]change{header(func(h *pb.Header) { h.Network[0]++ })}, ErrOtherNetwork},
		"other epoch":             {[]change{header(func(h *pb.Header) { h.Epoch++ })}, ErrOtherEpoch},
		"author is no member":     {[]change{header(func(h *pb.Header) { h.Author = 4 })}, ErrMalformed},
		"author wraps to a seat":  {[]change{header(func(h *pb.Header) { h.Author += 1 << 16 })}, ErrMalformed},
		"round 0":                 {[]change{header(func(h *pb.Header) { h.Round = 0 })}, ErrMalformed},
		"highest round":           {[]change{header(func(h *pb.Header) { h.Round = maxRound }), parents(refsOf(maxRound-1, 1, 0, 2))}, nil},
		"round too high":          {[]change{header(func(h *pb.Header) { h.Round = maxRound + 1 }), parents(refsOf(maxRound, 1, 0, 2))}, ErrMalformed},
		"short digest":            {[]change{header(func(h *pb.Header) { h.CommitDigest = h.CommitDigest[1:] })}, ErrMalformed},
		"long header":             {[]change{header(func(h *pb.Header) { h.CommitDigest = make([]byte, maxHeaderBytes) })}, ErrOversized},
		"other links":             {[]change{header(func(h *pb.Header) { h.LinksDigest[0]++ })}, ErrForged},
		"other transactions":      {[]change{header(func(h *pb.Header) { h.TransactionsRoot[0]++ })}, ErrForged},
		"genesis parents":         {[]change{round1, votes(0), parents(refsOf(0, 1, 0, 2))}, nil},
		"invented genesis parent": {[]change{parents(refsOf(4, 1, 0, 2), []Ref{{0, 3, Digest{1}}})}, ErrMalformed},
		"old own parent":          {[]change{parents(refsOf(1, 1), refsOf(4, 3, 0, 2))}, nil},
		"no parents":              {[]change{parents()}, ErrMalformed},
		"own parent not first":    {[]change{parents(refsOf(4, 0, 1, 2))}, ErrMalformed},
		"two parents of one":      {[]change{parents(refsOf(4, 1, 0, 2), refsOf(3, 2))}, ErrMalformed},
		"parent is no member":     {[]change{parents(refsOf(4, 1, 0, 2, 4))}, ErrMalformed},
		"parent of this round":    {[]change{parents(refsOf(4, 1, 0, 2), refsOf(5, 3))}, ErrMalformed},
		"quorum needs old parent": {[]change{parents(refsOf(4, 1, 0), refsOf(3, 2, 3))}, ErrMalformed},
		"too many parents":        {[]change{parents(make([]Ref, MaxValidators+1))}, ErrOversized},
		"widest vote":             {[]change{vote(4, 3, 0, MaxTxs)}, nil},
		"vote past the end":       {[]change{vote(4, 3, 0, MaxTxs+1)}, ErrMalformed},
		"empty vote":              {[]change{vote(4, 3, 1, 1)}, ErrMalformed},
		"vote for genesis":        {[]change{vote(0, 3, 0, 1)}, ErrMalformed},
		"vote for this round":     {[]change{vote(5, 3, 0, 1)}, ErrMalformed},
		"vote for no member":      {[]change{vote(4, 4, 0, 1)}, ErrMalformed},
		"overlapping votes":       {[]change{ranges(0, 2, 1, 3)}, ErrMalformed},
		"votes out of order":      {[]change{ranges(2, 3, 0, 1)}, ErrMalformed},
		"too many votes":          {[]change{votes(MaxVotes + 1)}, ErrOversized},
		"largest transaction":     {[]change{txs(1, MaxTxBytes)}, nil},
		"transaction too large":   {[]change{txs(1, MaxTxBytes+1)}, ErrOversized},
		"empty transaction":       {[]change{txs(1, 0)}, ErrMalformed},
		"unknown kind":            {[]change{func(s *sketch) { s.txs[0][0] = 2 }}, ErrMalformed},
		"most transactions":       {[]change{txs(MaxTxs, 1)}, nil},
		"too many transactions":   {[]change{txs(MaxTxs+1, 1)}, ErrOversized},
		"full payload and votes":  {[]change{txs(8, eighth), votes(MaxVotes)}, nil},
		"payload a byte too long": {[]change{txs(8, eighth), func(s *sketch) { s.txs[0] = make([]byte, eighth+2) }}, ErrOversized},
		"epoch change":            {[]change{closing, votes(0), txs(0, 1)}, nil},
		"epoch change with votes": {[]change{closing, txs(0, 1)}, ErrMalformed},
		"epoch change with data":  {[]change{closing, votes(0)}, ErrMalformed},
	} {
		s := validSketch()
		for _, change := range test.changes {
			change(&s)
		}
		checkErr(t, name, decodeAndVerify(c, s.encode()), test.want)
	}
}

func TestParentsAreWeighedByStake(t *testing.T) {
	s := validSketch()
	checkErr(t, "three light parents", decodeAndVerify(committeeOf(t, 1, 1, 1, 7), s.encode()), ErrMalformed)
	s.parents = refsOf(4, 1, 3)
	checkErr(t, "one heavy parent", decodeAndVerify(committeeOf(t, 1, 1, 1, 7), s.encode()), nil)
}

func TestRelayCannotChangeABlock(t *testing.T) {
	c, raw := committeeOf(t, 1, 1, 1, 1), validSketch().encode()
	for i := range raw {
		changed := bytes.Clone(raw)
		changed[i] ^= 1
		if decodeAndVerify(c, changed) == nil || decodeAndVerify(c, raw[:i]) == nil {
			t.Errorf("the block is valid with byte %d changed, or cut there", i)
		}
	}
	last := len(raw) - 3 // the length of the last transaction
	checkErr(t, "padded length", decodeAndVerify(c, slices.Concat(raw[:last], []byte{0x82, 0}, raw[last+1:])), ErrMalformed)
	checkErr(t, "unknown field", decodeAndVerify(c, appendField(bytes.Clone(raw), 6, nil)), ErrMalformed)
	checkErr(t, "too long", decodeAndVerify(c, make([]byte, MaxBytes+1)), ErrOversized)
}

func TestSignRefusesInvalidDrafts(t *testing.T) {
	c := committeeOf(t, 1, 1, 1, 1)
	_, err := signerOf(1).Sign(c, Draft{Round: 5, Parents: refsOf(4, 1, 0)})
	checkErr(t, "no quorum", err, ErrMalformed)
	_, err = signerOf(1).Sign(c, Draft{Parents: refsOf(0, 1, 0, 2)})
	checkErr(t, "round 0", err, ErrMalformed)
	if _, err := signerOf(4).Sign(c, Draft{Round: 5, Parents: refsOf(4, 0, 1, 2)}); err == nil {
		t.Error("a stranger signed a block")
	}
}

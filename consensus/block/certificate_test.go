package block

import (
	"slices"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/mysticeti-go/mysticeti/consensus/internal/pb"
	"github.com/mysticeti-go/mysticeti/consensus/internal/wire"
)

func TestVerifyCertificate(t *testing.T) {
	c, r := committeeOf(t, 1, 1, 1, 1), chainOf(4)
	fork := Record{Index: 3, Epoch: testEpoch, Previous: Digest{6}}.Seal()
	nextEpoch := Record{Index: 3, Epoch: testEpoch + 1, Previous: r[1].Digest}.Seal()
	forged, err := DecodeHeader(slices.Concat(ballot(t, 3, r[1]).Bytes()[:64], ballot(t, 2, r[1]).Bytes()[64:]))
	must(t, err)
	// Authors 0 and 1 vote for record 2. Each case adds a third header.
	for name, test := range map[string]struct {
		records []*Record
		third   *Header
		want    error
	}{
		"quorum":                 {r[1:2], ballot(t, 2, r[1]), nil},
		"vote through the chain": {r[1:], ballot(t, 2, r[3]), nil},
		"votes all later":        {r[:2], ballot(t, 2, r[1]), nil},
		"repeated header":        {r[1:2], ballot(t, 1, r[1]), ErrNoQuorum},
		"repeated author":        {r[1:], ballot(t, 1, r[2]), ErrNoQuorum},
		"forged":                 {r[1:2], forged, ErrForged},
		"no member":              {r[1:2], ballot(t, 4, r[1]), ErrMalformed},
		"other network":          {r[1:2], ballot(t, 2, r[1], func(h *pb.Header) { h.Network[0]++ }), ErrOtherNetwork},
		"header of other epoch":  {r[1:2], ballot(t, 2, r[1], func(h *pb.Header) { h.Epoch++ }), ErrOtherEpoch},
		"record of other epoch":  {[]*Record{r[1], nextEpoch}, ballot(t, 2, nextEpoch), ErrOtherEpoch},
		"vote for an earlier":    {r[1:], ballot(t, 2, r[0]), ErrMalformed},
		"vote past the chain":    {r[1:3], ballot(t, 2, r[3]), ErrMalformed},
		"vote for a fork":        {r[1:], ballot(t, 2, fork), ErrMalformed},
		"broken chain":           {[]*Record{r[1], fork}, ballot(t, 2, fork), ErrMalformed},
		"no record":              {nil, ballot(t, 2, r[1]), ErrMalformed},
	} {
		cert := &Certificate{test.records, []*Header{ballot(t, 0, r[1]), ballot(t, 1, r[1]), test.third}}
		checkErr(t, name, c.VerifyCertificate(cert), test.want)
		decoded, err := DecodeCertificate(cert.Encode())
		if err == nil {
			err = c.VerifyCertificate(decoded)
		}
		checkErr(t, name+", decoded", err, test.want)
	}
}

func TestCertificateNeedsAQuorumOfStake(t *testing.T) {
	r := chainOf(1)
	cert := &Certificate{r, []*Header{ballot(t, 0, r[0]), ballot(t, 1, r[0]), ballot(t, 2, r[0])}}
	checkErr(t, "three of five", committeeOf(t, 1, 1, 1, 1, 1).VerifyCertificate(cert), ErrNoQuorum)
	checkErr(t, "exactly two thirds", committeeOf(t, 2, 2, 2, 3).VerifyCertificate(cert), ErrNoQuorum)
	checkErr(t, "just over two thirds", committeeOf(t, 2, 2, 3, 3).VerifyCertificate(cert), nil)
	_, err := DecodeCertificate(wire.Marshal(&pb.Certificate{Records: make([][]byte, 10000)}))
	checkErr(t, "a flood of fields", err, ErrOversized)
}

func TestBadRecords(t *testing.T) {
	for name, test := range map[string]struct {
		change func(*pb.Record)
		want   error
	}{
		"index 0":       {func(m *pb.Record) { m.Index = 0 }, ErrMalformed},
		"short digest":  {func(m *pb.Record) { m.Previous = m.Previous[1:] }, ErrMalformed},
		"short leader":  {func(m *pb.Record) { m.Leader = m.Leader[1:] }, ErrMalformed},
		"short key":     {func(m *pb.Record) { m.NextCommittee[0].PublicKey = []byte{1} }, ErrMalformed},
		"no state":      {func(m *pb.Record) { m.StateDigest = nil }, ErrMalformed},
		"most members":  {func(m *pb.Record) { m.NextCommittee = slices.Repeat(m.NextCommittee, MaxValidators) }, nil},
		"extra members": {func(m *pb.Record) { m.NextCommittee = slices.Repeat(m.NextCommittee, MaxValidators+1) }, ErrMalformed},
		"too long":      {func(m *pb.Record) { m.Leader = make([]byte, maxRecordBytes) }, ErrOversized},
	} {
		var m pb.Record
		must(t, proto.Unmarshal(Record{Index: 1, End: &EpochEnd{Committee: membersOf(MaxTotalStake)}}.Seal().Bytes(), &m))
		test.change(&m)
		_, err := DecodeRecord(wire.Marshal(&m))
		checkErr(t, name, err, test.want)
	}
}

func TestCommitMustMatchItsRecord(t *testing.T) {
	r := chainOf(1)[0]
	for name, blocks := range map[string][]Ref{
		"none": nil, "doubled": {r.Leader, r.Leader}, "other author": refsOf(1, 3), "other round": {{2, 2, r.Leader.Digest}},
	} {
		_, err := DecodeCommit(Commit{r, blocks}.Encode())
		checkErr(t, name, err, ErrForged)
	}
}

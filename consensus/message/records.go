package message

import (
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/internal/pb"
	"github.com/mysticeti-go/mysticeti/consensus/internal/wire"
)

// MaxRecordRangeBytes is the size of the largest encoded RecordRange.
const MaxRecordRangeBytes = 4 << 20

// RecordRange is consecutive records of one epoch, with a certificate for the
// last, which proves them all. It is empty if the peer has none to give.
type RecordRange struct {
	Records     []*block.Record
	Certificate *block.Certificate
	// Earliest is the first record that the sender still serves. Nothing proves
	// it. It tells a range that is pruned from one that is yet to come.
	Earliest block.Index
}

// Verify checks a range that is not empty against its epoch's committee.
func (r RecordRange) Verify(c *block.Committee) error {
	if len(r.Records) == 0 || r.Certificate == nil {
		return fmt.Errorf("%w: a range needs records and a certificate", block.ErrMalformed)
	}
	if err := c.VerifyCertificate(r.Certificate); err != nil {
		return err
	}
	for i, record := range r.Records {
		if record.Epoch != c.Epoch() || i > 0 && !record.Follows(r.Records[i-1]) {
			return fmt.Errorf("%w: record %d does not belong in its range", block.ErrMalformed, record.Index)
		}
	}
	if r.Records[len(r.Records)-1].Digest != r.Certificate.Record().Digest {
		return fmt.Errorf("%w: the certificate is not for the last record of the range", block.ErrMalformed)
	}
	return nil
}

// Encode returns the wire form.
func (r RecordRange) Encode() []byte {
	m := &pb.RecordRange{Earliest: uint64(r.Earliest)}
	for _, record := range r.Records {
		m.Records = append(m.Records, record.Bytes())
	}
	if r.Certificate != nil {
		m.Certificate = r.Certificate.Encode()
	}
	return wire.Marshal(m)
}

// DecodeRecordRange reads what [RecordRange.Encode] returns. A range that has
// records has a certificate.
func DecodeRecordRange(raw []byte) (RecordRange, error) {
	var m pb.RecordRange
	if err := unmarshalList("record range", raw, MaxRecordRangeBytes, &m, &m.Records, MaxRangeCommits); err != nil {
		return RecordRange{}, err
	}
	r := RecordRange{Earliest: block.Index(m.Earliest)}
	if len(m.Records) == 0 {
		return r, nil
	}
	r.Records = make([]*block.Record, len(m.Records))
	var err error
	for i, record := range m.Records {
		r.Records[i], err = block.DecodeRecord(record)
		if err != nil {
			return RecordRange{}, err
		}
	}
	r.Certificate, err = block.DecodeCertificate(m.Certificate)
	if err != nil {
		return RecordRange{}, err
	}
	return r, nil
}

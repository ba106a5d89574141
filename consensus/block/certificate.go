package block

import (
	"fmt"

	"google.golang.org/protobuf/proto"

	"github.com/mysticeti-go/mysticeti/consensus/internal/pb"
	"github.com/mysticeti-go/mysticeti/consensus/internal/wire"
)

// MaxCertificateRecords bounds the chain between a certified record and the
// latest one that its voters name.
const MaxCertificateRecords = 1024

// Certificate proves that a quorum made a commit. It needs no signature beyond
// those on the blocks that carry the votes.
type Certificate struct {
	// Records is the certified record, then those that link it to the votes.
	Records []*Record
	// Headers each vote for one of Records.
	Headers []*Header
}

// Record returns the certified record.
func (c *Certificate) Record() *Record { return c.Records[0] }

// Encode returns the certificate's wire and storage form.
func (c *Certificate) Encode() []byte {
	var m pb.Certificate
	for _, r := range c.Records {
		m.Records = append(m.Records, r.raw)
	}
	for _, h := range c.Headers {
		m.Headers = append(m.Headers, h.signed)
	}
	return wire.Marshal(&m)
}

// DecodeCertificate reads a certificate. It checks no signature.
func DecodeCertificate(raw []byte) (*Certificate, error) {
	if wire.MoreFieldsThan(raw, MaxCertificateRecords+MaxValidators) {
		return nil, fmt.Errorf("%w: certificate", ErrOversized)
	}
	var m pb.Certificate
	if err := proto.Unmarshal(raw, &m); err != nil {
		return nil, fmt.Errorf("%w: certificate: %w", ErrMalformed, err)
	}
	if len(m.Records) == 0 || len(m.Records) > MaxCertificateRecords || len(m.Headers) > MaxValidators {
		return nil, fmt.Errorf("%w: certificate of %d records and %d headers", ErrMalformed, len(m.Records), len(m.Headers))
	}
	c := &Certificate{make([]*Record, len(m.Records)), make([]*Header, len(m.Headers))}
	var err error
	for i, r := range m.Records {
		c.Records[i], err = DecodeRecord(r)
		if err != nil {
			return nil, err
		}
	}
	for i, h := range m.Headers {
		c.Headers[i], err = DecodeHeader(h)
		if err != nil {
			return nil, err
		}
	}
	return c, nil
}

// VerifyCertificate checks that a quorum of this committee voted for the
// certificate's record, or for later ones of the epoch that chain back to it.
func (c *Committee) VerifyCertificate(cert *Certificate) error {
	if len(cert.Records) == 0 {
		return fmt.Errorf("%w: certificate with no record", ErrMalformed)
	}
	for i, r := range cert.Records {
		if r.Epoch != c.epoch {
			return fmt.Errorf("%w: a record of epoch %d, and ours is %d", ErrOtherEpoch, r.Epoch, c.epoch)
		}
		if i > 0 && !r.Follows(cert.Records[i-1]) {
			return fmt.Errorf("%w: record %d does not follow the one before", ErrMalformed, r.Index)
		}
	}
	first := cert.Record().Index
	var voters Tally
	for _, h := range cert.Headers {
		if err := c.checkOrigin(h); err != nil {
			return err
		}
		if i := h.Commit.Index; i < first || i-first >= Index(len(cert.Records)) || cert.Records[i-first].Digest != h.Commit.Digest {
			return fmt.Errorf("%w: block %s votes for no record of the certificate", ErrMalformed, h.Ref)
		}
		voters.Add(c, h.Author)
	}
	if !voters.Quorum(c) {
		return fmt.Errorf("%w: commit %d has votes of stake %d, and needs %d", ErrNoQuorum, first, voters.Stake(), c.Quorum())
	}
	for _, h := range cert.Headers {
		if err := c.VerifyHeader(h); err != nil {
			return err
		}
	}
	return nil
}

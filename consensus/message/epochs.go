package message

import (
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/internal/pb"
	"github.com/mysticeti-go/mysticeti/consensus/internal/wire"
)

const (
	// MaxEpochs is the most certificates in an Epochs.
	MaxEpochs = 64
	// MaxEpochsBytes is the size of the largest encoded Epochs.
	MaxEpochsBytes = 8 << 20
)

// Epochs holds the certificate of the last record of consecutive epochs. Each
// record names the committee that signs the next certificate.
type Epochs []*block.Certificate

// Encode returns the wire form.
func (e Epochs) Encode() []byte {
	var m pb.Epochs
	for _, c := range e {
		m.Certificates = append(m.Certificates, c.Encode())
	}
	return wire.Marshal(&m)
}

// DecodeEpochs reads what [Epochs.Encode] returns.
func DecodeEpochs(raw []byte) (Epochs, error) {
	var m pb.Epochs
	if err := unmarshalList("epoch list", raw, MaxEpochsBytes, &m, &m.Certificates, MaxEpochs); err != nil {
		return nil, err
	}
	var e Epochs
	for _, encoded := range m.Certificates {
		c, err := block.DecodeCertificate(encoded)
		if err != nil {
			return nil, err
		}
		e = append(e, c)
	}
	return e, nil
}

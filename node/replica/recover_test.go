package replica

import (
	"errors"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// unreadableCertificates is a disk on which reading a certificate fails.
type unreadableCertificates struct {
	Disk
	cause error
}

func (d unreadableCertificates) CertificateFrom(block.Index) (*block.Certificate, error) {
	return nil, d.cause
}

// After a snapshot only a certificate holds the record to start from. The node
// would call a missing one damage.
func TestFailedReadAtTheStartKeepsItsCause(t *testing.T) {
	s := newScript(t)
	s.disk.state[keyProgress] = progress{opening: 9, certified: 9, tip: 9}.encode()
	cfg, cause := s.cfg, errors.New("too many open files")
	cfg.Disk = unreadableCertificates{s.disk, cause}
	if _, err := Open(cfg, s.clock); !errors.Is(err, cause) {
		t.Errorf("got %v, want the cause", err)
	}
}

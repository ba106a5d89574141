package replica

import (
	"errors"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

// Snapshot is the replicated state at an epoch's end, with the certificates
// that prove it.
type Snapshot struct {
	// Ends holds the last certificate of each epoch from some point on, which
	// must not be after the replica's epoch. The driver has verified them.
	Ends  []*block.Certificate
	State fpc.Snapshot
}

// Install takes the replica to the end of a later epoch without the commits on
// the way, which it never delivers. If the snapshot is no longer ahead, or an
// error is returned, nothing has changed, except that one of another history
// fails the next step.
//
// Data in blocks of ours, or out on loan, whose fate we had not learnt is not sent
// again, as one of those commits may have delivered it.
func (r *Replica) Install(s Snapshot) error {
	e := r.epoch
	if len(s.Ends) == 0 || s.Ends[0].Record().Epoch > e.committee.Epoch() {
		return errors.New("the snapshot's certificates do not start at our epoch")
	}
	for _, cert := range s.Ends {
		if err := r.checkHistory(cert.Record()); err != nil {
			return err
		}
	}
	last := s.Ends[len(s.Ends)-1].Record()
	if last.Index <= e.chain.Tip().Index {
		return nil
	}
	if err := s.State.Verify(last); err != nil {
		return fmt.Errorf("the snapshot of epoch %d: %w", last.Epoch, err)
	}
	for _, cert := range s.Ends {
		if cert.Record().Epoch >= e.committee.Epoch() {
			r.out.Write.Certificates = append(r.out.Write.Certificates, cert)
		}
	}
	r.carry.park(e.fast.Withdraw())
	r.lender.skip()
	s.State.Install(r.state, last.Epoch)
	r.out.Write.Sync = true
	r.out.Deliver, r.out.Notices, r.out.Skip = nil, nil, last
	r.nextEpoch(last)
	return nil
}

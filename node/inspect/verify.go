package inspect

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/internal/store"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// maxDamage is the most places that a report names.
const maxDamage = 100

// Report is what a data directory holds. With damage, the counts may stop short.
type Report struct {
	Format  int          `json:"format"`
	Network block.Digest `json:"network"`
	// Epochs lists those that are not pruned, oldest first.
	Epochs         []Epoch     `json:"epochs"`
	EarliestIndex  block.Index `json:"earliest_index"`
	CommitIndex    block.Index `json:"commit_index"`
	CertifiedIndex block.Index `json:"certified_index"`
	// Objects is how many were compared with the commits' results.
	Objects int `json:"objects"`
	// Damage names up to 100 places. It is empty if the directory is sound.
	Damage []string `json:"damage"`
}

// Epoch counts what is stored of one epoch. Its rounds start at 1.
type Epoch struct {
	Epoch      block.Epoch `json:"epoch"`
	Validators int         `json:"validators"`
	LastRound  block.Round `json:"last_round"`
	// SignedRound is that of the highest block by the home's key, or 0.
	SignedRound  block.Round `json:"signed_round"`
	Blocks       int         `json:"blocks"`
	Transactions int         `json:"transactions"`
	Commits      int         `json:"commits"`
	Certificates int         `json:"certificates"`
}

// Verify checks every checksum, block, commit and certificate, and the state.
// Damage is in the report. An error means that the directory was not checked:
// it is missing, in use, or of another format or network.
func Verify(ctx context.Context, h *home.Home) (*Report, error) {
	v := verifier{home: h, Report: &Report{Format: store.Format, Network: h.Genesis.ID(), Epochs: []Epoch{}, Damage: []string{}}}
	var err error
	v.disk, err = store.OpenReadOnly(vfs.Default, h.DataDir(), v.Network)
	if err == nil {
		defer v.disk.Close()
		err = v.verify(ctx)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		} else if err != nil {
			err = v.disk.Explain(err)
		}
	}
	if damage, ok := errors.AsType[*store.Damage](err); ok {
		v.note(damage.Cause)
	} else if err != nil {
		return nil, err
	}
	return v.Report, nil
}

// verifier notes the damage that it can get past, and returns any other.
type verifier struct {
	*Report
	home    *home.Home
	disk    *store.Store
	changes changes
}

func (v *verifier) note(damage error) {
	if len(v.Damage) < maxDamage {
		v.Damage = append(v.Damage, damage.Error())
	}
}

func (v *verifier) verify(ctx context.Context) error {
	v.EarliestIndex = v.disk.Earliest()
	if err := v.disk.CheckTables(ctx, v.note); err != nil || len(v.Damage) > 0 {
		return err // Pebble stops at the first read of a damaged table
	}
	var ends []*block.Record
	for e, err := range epochs(v.disk, v.home.Genesis) {
		if err != nil {
			return err
		}
		v.CommitIndex, v.CertifiedIndex = e.opening.Index, e.opening.Index
		if e.last != nil {
			ends = append(ends[max(len(ends)-1, 0):], e.last)
		}
		if e.pruned(v.disk) {
			continue
		}
		if err := v.verifyEpoch(ctx, e); err != nil {
			return fmt.Errorf("epoch %d: %w", e.committee.Epoch(), err)
		}
	}
	if err := v.verifyState(ends); err != nil || len(v.Damage) > 0 {
		return err
	}
	return v.rehearseStart()
}

func (v *verifier) verifyEpoch(ctx context.Context, e epoch) error {
	v.Epochs = append(v.Epochs, Epoch{Epoch: e.committee.Epoch(), Validators: e.committee.Size()})
	counts := &v.Epochs[len(v.Epochs)-1]
	self, member := e.committee.Author(v.home.ID())
	v.changes = changes{}
	r := newReplay(v.disk, v.home.Genesis.Protocol, e)
	r.onDamage = func(err error) error {
		v.note(fmt.Errorf("epoch %d: %w", counts.Epoch, err))
		return nil
	}
	r.onBlock = func(b block.Verified) error {
		counts.LastRound, counts.Blocks, counts.Transactions = b.Round, counts.Blocks+1, counts.Transactions+len(b.Txs)
		if member && b.Author == self {
			counts.SignedRound = b.Round
		}
		return nil
	}
	r.onCommit = func(c block.Commit) error {
		v.CommitIndex = c.Index
		counts.Commits++
		for _, check := range []error{v.verifyCertificate(e.committee, c.Record, counts), v.verifyResults(c.Record, e.last == nil)} {
			if check != nil {
				v.note(fmt.Errorf("commit %d: %w", c.Index, check))
			}
		}
		return nil
	}
	return r.run(ctx)
}

func (v *verifier) verifyCertificate(c *block.Committee, record *block.Record, counts *Epoch) error {
	cert, err := v.disk.CertificateUpTo(record.Index)
	if errors.Is(err, replica.ErrNotFound) || err == nil && cert.Record().Index < record.Index {
		return nil // not every record has its own
	}
	if err == nil {
		err = c.VerifyCertificate(cert)
	}
	if err != nil {
		return fmt.Errorf("its certificate: %w", err)
	}
	if cert.Record().Digest != record.Digest {
		return errors.New("its certificate is for another record")
	}
	v.CertifiedIndex = record.Index
	counts.Certificates++
	return nil
}

func (v *verifier) verifyResults(record *block.Record, current bool) error {
	results, err := fpc.ReadResults(v.disk, record)
	if err != nil {
		return fmt.Errorf("its results: %w", err)
	}
	if current {
		v.changes.apply(results)
	}
	for _, r := range results {
		if at, err := fpc.ReadReceipt(v.disk, r.Tx); err != nil || at != record.Index {
			return fmt.Errorf("transaction %s has no receipt for it", r.Tx)
		}
	}
	return nil
}

// rehearseStart recovers as a node would, which reads the rest: locks, carried
// transactions and the leader schedule. It takes no step, so it signs nothing.
func (v *verifier) rehearseStart() error {
	g := v.home.Genesis
	machine := ledger.New(g)
	if fpc.CheckMachine(v.disk, machine) != nil {
		return v.disk.Err() // only the program that embeds another machine can start here
	}
	r, err := replica.Open(replica.Config{Genesis: g, Machine: machine, Signer: block.NewSigner(v.home.Seed), Disk: v.disk, Pool: noPool{}}, time.Now())
	if err != nil {
		return err
	}
	if tip := r.View().Tip.Index; tip != v.CommitIndex {
		return fmt.Errorf("the node would go on from commit %d, and the chain ends at %d", tip, v.CommitIndex)
	}
	return nil
}

type noPool struct{}

func (noPool) Take(int, int) []block.Tx { return nil }

func (noPool) Empty() bool { return true }

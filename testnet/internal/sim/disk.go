package sim

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// disk is a replica's storage. At a crash it loses any number of the latest
// batches that were not synced.
type disk struct {
	state        map[string][]byte
	rounds       map[place][]block.Verified
	commits      map[block.Index]block.Commit
	certificates []*block.Certificate // by rising index
	unsynced     []undo
	// earliest is the first commit that can be read, and swept the last that pruning has deleted.
	earliest, swept block.Index
}

type place struct {
	epoch block.Epoch
	round block.Round
}

// undo is a batch, with the state that it replaced.
type undo struct {
	replica.Batch
	replaced []replica.Entry
	earliest block.Index
}

func newDisk() *disk {
	return &disk{state: map[string][]byte{}, rounds: map[place][]block.Verified{}, commits: map[block.Index]block.Commit{}, earliest: 1}
}

// clone returns a backup.
func (d *disk) clone() *disk {
	c := &disk{state: maps.Clone(d.state), rounds: maps.Clone(d.rounds), commits: maps.Clone(d.commits), certificates: slices.Clone(d.certificates)}
	c.earliest, c.swept = d.earliest, d.swept
	for at, blocks := range c.rounds {
		c.rounds[at] = slices.Clone(blocks)
	}
	return c
}

// write applies a batch, but does not sync it. If the batch installs a
// snapshot, skip is the last record that it passes over.
func (d *disk) write(b replica.Batch, skip *block.Record) {
	u := undo{Batch: b, earliest: d.earliest}
	if skip != nil {
		d.earliest = skip.Index + 1
	}
	for _, v := range b.Blocks {
		at := place{v.Epoch, v.Round}
		d.rounds[at] = append(d.rounds[at], v)
	}
	for _, c := range b.Commits {
		d.commits[c.Index] = c
	}
	d.certificates = append(d.certificates, b.Certificates...)
	for _, e := range b.State {
		u.replaced = append(u.replaced, replica.Entry{Key: e.Key, Value: d.state[e.Key]})
		d.set(e)
	}
	d.unsynced = append(d.unsynced, u)
}

func (d *disk) set(e replica.Entry) {
	if e.Value == nil {
		delete(d.state, e.Key)
	} else {
		d.state[e.Key] = e.Value
	}
}

func (d *disk) sync() { d.unsynced = nil }

// crash keeps the first few of the unsynced batches.
func (d *disk) crash(keep int) {
	for _, u := range slices.Backward(d.unsynced[keep:]) {
		d.earliest = u.earliest
		for _, v := range u.Blocks {
			at := place{v.Epoch, v.Round}
			d.rounds[at] = d.rounds[at][:len(d.rounds[at])-1]
		}
		for _, c := range u.Commits {
			delete(d.commits, c.Index)
		}
		d.certificates = d.certificates[:len(d.certificates)-len(u.Certificates)]
		for _, e := range slices.Backward(u.replaced) {
			d.set(e)
		}
	}
	d.sync()
}

func (d *disk) Get(key string) ([]byte, error) {
	if value, ok := d.state[key]; ok {
		return value, nil
	}
	return nil, replica.ErrNotFound
}

func (d *disk) Scan(prefix string, visit func(string, []byte) error) error {
	var keys []string
	for key := range d.state {
		if strings.HasPrefix(key, prefix) {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	for _, key := range keys {
		if err := visit(key, d.state[key]); err != nil {
			return err
		}
	}
	return nil
}

func (d *disk) Blocks(c *block.Committee, above block.Round, visit func(block.Verified) error) error {
	var all []block.Verified
	for at, blocks := range d.rounds {
		if at.epoch == c.Epoch() && at.round > above {
			all = append(all, blocks...)
		}
	}
	slices.SortFunc(all, func(a, b block.Verified) int { return a.Compare(b.Ref) })
	for _, b := range slices.CompactFunc(all, func(a, b block.Verified) bool { return a.Ref == b.Ref }) {
		b, err := reread(c, b)
		if err != nil {
			return err
		}
		if err := visit(b); err != nil {
			return err
		}
	}
	return nil
}

// reread returns a block as a real disk does: nobody has inspected its transactions.
func reread(c *block.Committee, b block.Verified) (block.Verified, error) {
	if !slices.ContainsFunc(b.Txs, func(tx block.Tx) bool { return tx.Intent != nil }) {
		return b, nil
	}
	decoded, err := block.Decode(b.Bytes())
	if err != nil {
		return block.Verified{}, err
	}
	return c.Verify(decoded)
}

// Block implements [replica.BlockReader].
func (d *disk) Block(epoch block.Epoch, ref block.Ref) ([]byte, error) {
	for _, b := range d.rounds[place{epoch, ref.Round}] {
		if b.Ref == ref {
			return b.Bytes(), nil
		}
	}
	return nil, replica.ErrNotFound
}

func (d *disk) Commit(i block.Index) (block.Commit, error) {
	if c, ok := d.commits[i]; ok && i >= d.earliest {
		return c, nil
	}
	return block.Commit{}, replica.ErrNotFound
}

func (d *disk) CertificateFrom(i block.Index) (*block.Certificate, error) {
	return d.certificate(d.search(i))
}

func (d *disk) CertificateUpTo(i block.Index) (*block.Certificate, error) {
	return d.certificate(d.search(i+1) - 1)
}

func (d *disk) search(i block.Index) int {
	at, _ := slices.BinarySearchFunc(d.certificates, i, func(c *block.Certificate, i block.Index) int { return cmp.Compare(c.Record().Index, i) })
	return at
}

func (d *disk) certificate(at int) (*block.Certificate, error) {
	if at < 0 || at == len(d.certificates) {
		return nil, replica.ErrNotFound
	}
	return d.certificates[at], nil
}

package replica

import (
	"maps"
	"slices"
	"strings"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// memoryDisk holds one epoch, and loses nothing.
type memoryDisk struct {
	state        map[string][]byte
	blocks       map[block.Ref]block.Verified
	commits      []block.Commit
	certificates []*block.Certificate
}

func newMemoryDisk() *memoryDisk {
	return &memoryDisk{state: map[string][]byte{}, blocks: map[block.Ref]block.Verified{}}
}

func (d *memoryDisk) write(batch Batch) {
	for _, b := range batch.Blocks {
		d.blocks[b.Ref] = b
	}
	for _, e := range batch.State {
		d.state[e.Key] = e.Value
	}
	d.commits, d.certificates = append(d.commits, batch.Commits...), append(d.certificates, batch.Certificates...)
}

func (d *memoryDisk) Get(key string) ([]byte, error) {
	if d.state[key] == nil {
		return nil, ErrNotFound
	}
	return d.state[key], nil
}

func (d *memoryDisk) Scan(prefix string, visit func(string, []byte) error) error {
	for _, key := range slices.Sorted(maps.Keys(d.state)) {
		if strings.HasPrefix(key, prefix) && d.state[key] != nil {
			if err := visit(key, d.state[key]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *memoryDisk) Blocks(_ *block.Committee, above block.Round, visit func(block.Verified) error) error {
	for _, ref := range slices.SortedFunc(maps.Keys(d.blocks), block.Ref.Compare) {
		if ref.Round > above {
			if err := visit(d.blocks[ref]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *memoryDisk) Commit(i block.Index) (block.Commit, error) {
	if i == 0 || i > block.Index(len(d.commits)) {
		return block.Commit{}, ErrNotFound
	}
	return d.commits[i-1], nil
}

func (d *memoryDisk) CertificateUpTo(i block.Index) (*block.Certificate, error) {
	for _, c := range slices.Backward(d.certificates) {
		if c.Record().Index <= i {
			return c, nil
		}
	}
	return nil, ErrNotFound
}

func (d *memoryDisk) CertificateFrom(i block.Index) (*block.Certificate, error) {
	for _, c := range d.certificates {
		if c.Record().Index >= i {
			return c, nil
		}
	}
	return nil, ErrNotFound
}

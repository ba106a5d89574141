package store

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// Chunk is a run of commits whose data is indexed together.
type Chunk struct{ First, Last block.Index }

// Chunks stores the index of data, which can always be made again from the commits
// and so is never synced. One goroutine may add to it while any number read.
type Chunks struct{ db *database }

// Chunks returns the part of the store that holds the index of data.
func (s *Store) Chunks() *Chunks { return &Chunks{s.db} }

// List returns the chunks, oldest first.
func (c *Chunks) List() (chunks []Chunk, err error) {
	err = scan(c.db.ds.DB, []byte(prefixChunk), after([]byte(prefixChunk)), func(_, value []byte) error {
		if len(value) != 16 {
			return fmt.Errorf("a chunk's record has %d bytes", len(value))
		}
		chunks = append(chunks, Chunk{block.Index(binary.BigEndian.Uint64(value)), block.Index(binary.BigEndian.Uint64(value[8:]))})
		return nil
	})
	return chunks, err
}

// Read returns one list of a chunk. It is empty if the chunk is gone.
func (c *Chunks) Read(chunk Chunk, list byte) ([]byte, error) {
	value, err := c.db.get(append(numbered(prefixList, chunk.First), list))
	if errors.Is(err, replica.ErrNotFound) {
		return nil, nil
	}
	return value, err
}

// Add stores a chunk with its lists, and deletes the chunks before the oldest one, in one write.
func (c *Chunks) Add(chunk Chunk, lists *[256][]byte, oldest Chunk) error {
	batch := c.db.ds.DB.NewBatch()
	err := batch.Set(key(numbered(prefixChunk, chunk.First)).Bytes(), binary.BigEndian.AppendUint64(numbered("", chunk.First), uint64(chunk.Last)), nil)
	for i, list := range lists {
		if len(list) > 0 {
			err = cmp.Or(err, batch.Set(key(append(numbered(prefixList, chunk.First), byte(i))).Bytes(), list, nil))
		}
	}
	// Each deletion covers only what is new, since overlapping ranges slow Pebble's reads.
	stored, listErr := c.List()
	if len(stored) > 0 && stored[0].First < oldest.First {
		for _, prefix := range []string{prefixChunk, prefixList} {
			err = cmp.Or(err, batch.DeleteRange(numbered(prefix, stored[0].First), numbered(prefix, oldest.First), nil))
		}
	}
	err = cmp.Or(err, listErr)
	if err == nil {
		err = batch.Commit(pebble.NoSync)
	}
	return cmp.Or(c.db.fuse.err(), errors.Join(err, batch.Close()))
}

package replica

import (
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/stored"
)

// shelf follows our writes to the disk, so that the DAG drops only bodies that
// can be read again.
type shelf struct {
	reader BlockReader // nil if the disk cannot give a block back
	// writes has an entry for each batch with State that the disk does not show yet.
	writes []write
}

// write says how many blocks a DAG had accepted when a batch was handed over.
type write struct {
	dag      *consensus.DAG
	accepted uint64
}

// stored takes the news that the disk shows the next batch with State.
func (s *shelf) stored() {
	if len(s.writes) == 0 {
		return
	}
	s.writes[0].dag.Stored(s.writes[0].accepted)
	s.writes[0], s.writes = write{}, s.writes[1:]
}

func (s *shelf) handedOver(w write) {
	if s.reader != nil {
		s.writes = append(s.writes, w)
	}
}

// needsWrite reports whether the DAG waits for a batch with State to make room.
func (s *shelf) needsWrite(dag *consensus.DAG) bool {
	return s.reader != nil && len(s.writes) == 0 && dag.Overfull()
}

// reload gives the DAG back the bodies that a leader's commit delivers.
func (s *shelf) reload(dag *consensus.DAG, c *block.Committee, refs []block.Ref) error {
	for _, ref := range refs {
		b, err := s.read(c, ref)
		if err != nil {
			return fmt.Errorf("reading block %s from the data directory: %w", ref, err)
		}
		dag.Reload(b)
	}
	return nil
}

func (s *shelf) read(c *block.Committee, ref block.Ref) (block.Verified, error) {
	raw, err := s.reader.Block(c.Epoch(), ref)
	if err != nil {
		return block.Verified{}, err
	}
	return stored.Verify(c, ref, raw)
}

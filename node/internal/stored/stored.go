// Package stored checks a block that has been read back from the disk. The store
// and the replica both do so, lest anything be built on a damaged block.
package stored

import (
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Verify decodes the bytes that were stored under ref, and checks that they are that block.
func Verify(c *block.Committee, ref block.Ref, raw []byte) (block.Verified, error) {
	b, err := block.Decode(raw)
	if err != nil {
		return block.Verified{}, err
	}
	if b.Ref != ref {
		return block.Verified{}, fmt.Errorf("block %s is stored in its place", b.Ref)
	}
	return c.Verify(b)
}

package replica

import (
	"errors"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

// The size at which a range ends, if a certificate allows.
const (
	rangeCommits = 1024
	rangeBlocks  = 16384
)

// ServeCommits answers a [CommitFetch] from the disk alone, so it can run on
// any goroutine that the disk allows, and no reader slows the replica.
func ServeCommits(d Disk, from block.Index) (message.CommitRange, error) {
	r, err := readRange(d, from)
	if errors.Is(err, ErrNotFound) {
		return message.CommitRange{}, nil
	}
	return r, err
}

func readRange(d Disk, from block.Index) (r message.CommitRange, err error) {
	next, err := d.CertificateFrom(from) // first, since without one there is nothing to read
	if err != nil {
		return r, err
	}
	for blocks := 0; len(r.Commits) < rangeCommits && blocks < rangeBlocks; {
		c, err := d.Commit(from + block.Index(len(r.Commits)))
		if errors.Is(err, ErrNotFound) && len(r.Commits) > 0 {
			break
		} else if err != nil {
			return r, err
		}
		r.Commits, blocks = append(r.Commits, c), blocks+len(c.Blocks)
		if c.End != nil {
			break
		}
	}
	// Cut the range back to a certificate, or else stretch it to the next.
	r.Certificate, err = d.CertificateUpTo(r.Commits[len(r.Commits)-1].Index)
	if errors.Is(err, ErrNotFound) || err == nil && r.Certificate.Record().Index < from {
		r.Certificate, err = next, nil
	}
	if err != nil {
		return r, err
	}
	count := int(r.Certificate.Record().Index-from) + 1
	if count > message.MaxRangeCommits {
		return r, ErrNotFound
	}
	for len(r.Commits) < count {
		c, err := d.Commit(from + block.Index(len(r.Commits)))
		if err != nil {
			return r, err
		}
		r.Commits = append(r.Commits, c)
	}
	r.Commits = r.Commits[:count]
	return r, nil
}
